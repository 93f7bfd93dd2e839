"""Running a sweep's families one after another, on this machine's cores."""

import functools
from collections.abc import Iterator

from .._errors import InputError
from .._link.link import Link
from .._link.settings import kind_of_work
from .._results.measurements import MEASUREMENTS
from .._runtime.deferred_signals import checkpoint
from .outcome import Outcome, Task, failed, in_drawing_order
from .schedule import Pace, RunQueue, Update
from .simulation import Simulation
from .task_runner import Runner, compile_kernels

# Long enough that workers seldom wait for each other, short enough for progress and Ctrl-C.
_TASK_SECONDS = 0.5


def run_locally(simulation: Simulation, queue: RunQueue) -> Iterator[Update]:
    """Check memory and compile now; then yield what has changed after each task."""
    runs, frames = (
        [run for each in queue.families for run in each.runs],
        simulation.budget.max_frames,
    )
    links = {kind_of_work(run.link): run.link for run in runs}
    layouts = {kind: simulation.layout([link], frames) for kind, link in links.items()}
    measures = tuple({MEASUREMENTS[name] for run in runs for name in run.measured})
    families = (in_drawing_order(run.link for run in each.runs) for each in queue.families)
    for kinds, each in {tuple(map(kind_of_work, each)): each for each in families}.items():
        compile_kernels(simulation, each, layouts[kinds[-1]], measures)

    @functools.lru_cache(maxsize=1)
    def runner(links: tuple[Link, ...]) -> Runner:
        layout = simulation.layout(links, frames) if links[1:] else layouts[kind_of_work(links[0])]
        return Runner(simulation, links, layout)

    def run(task: Task) -> list[Outcome]:
        try:
            ready = runner(task.links)
        except InputError as error:  # the links fit in memory only one at a time
            return failed(len(task.points), error)
        return ready.run(task)

    def work() -> Iterator[Update]:
        pace = Pace(_TASK_SECONDS, _TASK_SECONDS)
        while queue.families:
            family = next(iter(queue.families))
            workers = layouts[kind_of_work(family.runs[0].link)].workers
            while order := family.next_order(pace, multiple=workers):
                outcomes = run(order.task)
                pace.note(order, outcomes)
                yield family.absorb(order, outcomes)
                checkpoint()
            del queue.families[family]

    return work()
