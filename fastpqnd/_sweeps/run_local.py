"""Running a sweep's links one after another, on this machine's cores."""

from collections.abc import Iterator

from .._link.settings import kind_of_work
from .._runtime.deferred_signals import checkpoint
from .schedule import LinkRun, Pace, RunQueue
from .simulation import Simulation
from .task_runner import Runner, compile_kernels

# Long enough that workers seldom wait for each other, short enough for progress and Ctrl-C.
_TASK_SECONDS = 0.5


def run_locally(simulation: Simulation, runs: RunQueue) -> Iterator[tuple[LinkRun, list[int]]]:
    """Check memory and compile now; then yield a run and its changed detectors after each task."""
    links, frames = {kind_of_work(r.link): r.link for r in runs}, simulation.budget.max_frames
    layouts = {kind: simulation.layout(link, frames) for kind, link in links.items()}
    measures = tuple({each for run in runs for each in run.measures})
    for kind, link in links.items():
        compile_kernels(simulation, link, layouts[kind], measures)

    def work() -> Iterator[tuple[LinkRun, list[int]]]:
        pace = Pace(_TASK_SECONDS, _TASK_SECONDS)
        while runs:
            run, _ = runs.popitem(last=False)
            layout = layouts[kind_of_work(run.link)]
            runner = Runner(simulation, run.link, layout)
            while task := run.next_task(pace, multiple=layout.workers):
                outcomes = runner.run(task)
                pace.note(run, task, outcomes)
                yield run, run.absorb(task, outcomes)
                checkpoint()

    return work()
