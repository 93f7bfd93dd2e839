"""Which frames run next. Links that can share a draw form a family, and go through them in step."""

import math
from collections import OrderedDict
from collections.abc import Iterable
from typing import Any, NamedTuple

from .._link.csi import PERFECT
from .._link.settings import kind_of_draw, kind_of_work
from .._results.measurements import MEASUREMENTS
from .link_run import LinkRun
from .outcome import Outcome, Task
from .sharing import most_frames, most_links

# The most frames of a task, over all its links.
_LARGEST_TASK = 2**18

# The runs whose records have changed, and the detectors of those records.
Update = dict[LinkRun, list[int]]


class Order(NamedTuple):
    """A task, as the schedule knows it."""

    points: tuple[tuple[LinkRun, int], ...]
    start: int
    frames: int

    @property
    def task(self) -> Task:
        names = sorted({name for run, _ in self.points for name in run.measured})
        points = tuple((run.link, detector) for run, detector in self.points)
        return Task(points, self.start, self.frames, tuple(MEASUREMENTS[name] for name in names))

    @property
    def is_needed(self) -> bool:
        return any(run.goes_on(detector) for run, detector in self.points)

    @property
    def has_custom(self) -> bool:
        return any(run.simulation.any_custom((detector,)) for run, detector in self.points)

    @property
    def kind(self) -> tuple[Any, ...]:
        """Orders of one kind take the same time per frame. A user's detector may vary by link."""
        describe = (lambda link: link) if self.has_custom else kind_of_work
        return tuple((describe(run.link), detector) for run, detector in self.points)


class Pace:
    """Sizes orders to take a given time, from the speed of the last one of their kind."""

    def __init__(self, least_seconds: float, most_seconds: float) -> None:
        self._least_seconds, self._most_seconds = least_seconds, most_seconds
        self._frames_per_second: dict[Any, float] = {}

    def frames(self, order: Order, wanted: float) -> int:
        rate = self._frames_per_second.get(order.kind, 0.0)
        frames = min(max(wanted, rate * self._least_seconds), rate * self._most_seconds)
        return max(1, math.ceil(frames))

    def seconds(self, order: Order) -> float | None:
        """How long an order should take, if one of its kind has been timed."""
        rate = self._frames_per_second.get(order.kind)
        return rate and order.frames / rate

    def note(self, order: Order, outcomes: list[Outcome]) -> None:
        if all(len(outcome.tallies) for outcome in outcomes):
            seconds = sum(outcome.seconds / len(outcome.tallies) for outcome in outcomes)
            self._frames_per_second[order.kind] = 1 / max(seconds, 1e-9)


class Family:
    """Unfinished runs that share a draw. Each of their points still stops by its own rule."""

    def __init__(self, run: LinkRun) -> None:
        self.runs = [run]
        self._leftovers: list[Order] = []  # the ends of orders that were cut short

    def adopt(self, run: LinkRun) -> bool:
        """Take in a run of the same kind of draw, if there is room. Only one estimator fits."""
        estimators = {each.link.csi for each in (*self.runs, run)} - {PERFECT}
        room = most_links(run.link, len(run.simulation.detectors))
        if fits := 0 < len(self.runs) < room and len(estimators) < 2:
            self.runs.append(run)
        return fits

    def next_order(self, pace: Pace, multiple: int = 1, shares: float = 1) -> Order | None:
        """The earliest frames that are likely to be needed, if they are not under way.

        An order holds a `multiple` of frames if it can, and one of `shares` of those to issue.
        """
        while self._leftovers:
            if (order := self._leftovers.pop()).is_needed:
                return order
        wanted = {(run, d): run.wanted(d) for run in self.runs for d in run.detectors}
        if not (waiting := {point: frames for point, frames in wanted.items() if frames}):
            return None
        start = min(frames.start for frames in waiting.values())
        points = tuple(point for point, frames in waiting.items() if frames.start == start)
        order, last = Order(points, start, 0), max(frames.stop for frames in waiting.values())
        # Ending where the first point should stop wastes the least work.
        needed = min(len(waiting[point]) for point in points)
        count = min(needed, pace.frames(order, (last - start) / shares))
        count = min(count, math.ceil(_LARGEST_TASK / len(self.runs)))
        count = min(count, most_frames(self.runs[0].link, self.runs[0].simulation.dtype))
        if order.has_custom:
            multiple = 1  # it takes frames one by one, however many threads there are
        # Those behind catch up with the others, so that from there on they share the drawing.
        ahead = (frames.start for frames in waiting.values() if frames.start > start)
        limits = (run.simulation.budget.max_frames for run, _ in points)
        stop = min([start + math.ceil(count / multiple) * multiple, *limits, *ahead])
        for run, detector in points:
            run.issue(detector, stop)
        return order._replace(frames=stop - start)

    def absorb(self, order: Order, outcomes: list[Outcome]) -> Update:
        update: Update = {}
        for (run, detector), outcome in zip(order.points, outcomes, strict=True):
            if (done := len(outcome.tallies)) < order.frames and not outcome.failure:
                rest = order.start + done, order.frames - done
                self._leftovers.append(Order(((run, detector),), *rest))
            if run.absorb(detector, order.start, outcome):
                update.setdefault(run, []).append(detector)
        self.runs = [run for run in self.runs if run not in update or run.frames_to_go]
        return update


class RunQueue:
    """The families still to run, the most urgent first.

    Whoever runs them removes each one as it ends, and whoever reads the updates may add runs.
    """

    def __init__(self, runs: Iterable[LinkRun]) -> None:
        self.families: OrderedDict[Family, None] = OrderedDict()
        self._newest: dict[Any, Family] = {}  # by kind of draw
        for run in runs:
            self.add(run)

    def add(self, run: LinkRun, is_urgent: bool = False) -> None:
        is_alone = any(run.simulation.is_led(run.link, d) for d in run.detectors)
        family = None if is_alone else self._newest.get(kind_of_draw(run.link))
        if family is None or not family.adopt(run):
            self.families[family := Family(run)] = None
            if not is_alone:
                self._newest[kind_of_draw(run.link)] = family
        if is_urgent:
            self.families.move_to_end(family, last=False)
