"""Running a sweep's links one after another, on this machine's cores."""

from collections.abc import Iterator

from ._runner import Runner, compile_kernels
from ._schedule import LinkRun, Pace
from ._simulation import Simulation
from ._source import shape_of

# Long enough that workers seldom wait for each other, short enough for progress and Ctrl-C.
_TASK_SECONDS = 0.5


def run_locally(simulation: Simulation, runs: list[LinkRun]) -> Iterator[tuple[LinkRun, list[int]]]:
    """Check memory and compile now; then yield a run and its changed detectors after each task."""
    shapes = dict.fromkeys(shape_of(run.link) for run in runs)
    layouts = {shape: simulation.layout(shape, simulation.budget.max_frames) for shape in shapes}
    for layout in set(layouts.values()):
        compile_kernels(simulation, layout)

    def work() -> Iterator[tuple[LinkRun, list[int]]]:
        pace = Pace(_TASK_SECONDS, _TASK_SECONDS)
        for run in runs:
            layout = layouts[shape_of(run.link)]
            runner = Runner(simulation, run.link, layout)
            while task := run.next_task(pace, multiple=layout.workers):
                outcomes = runner.run(task)
                pace.note(run, task, outcomes)
                yield run, run.absorb(task, outcomes)

    return work()
