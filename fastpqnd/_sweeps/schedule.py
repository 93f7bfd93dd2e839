"""Which frames a link runs next, and adding them up in order whenever they come back."""

import math
from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .._link.link import Link
from .._link.settings import kind_of_work
from .._results.budget import Budget
from .._results.counts import Counts
from .._results.measurements import MEASUREMENTS, Measurement
from .._results.record import Record
from .._results.revisions import NONE
from .divergence import Divergence
from .outcome import Outcome, Task
from .simulation import Simulation

_LARGEST_TASK = 2**18


@dataclass
class _Point:
    """One detector's progress on a link."""

    counts: Counts
    issued: int  # frames before this one are counted or under way
    replay: str
    early: dict[int, Outcome] = field(default_factory=dict)  # by first frame
    divergence: Divergence = field(default_factory=Divergence)
    failure: Outcome | None = None
    record: Record | None = None  # kept, since deriving its row takes as long as a tiny point

    def frames_to_go(self, budget: Budget) -> int:
        return 0 if self.failure else self.counts.frames_to_go(budget)

    def absorb(self, start: int, outcome: Outcome, budget: Budget) -> None:
        """A failure beyond the stopping frame is dropped, like the other frames there."""
        self.early[start], self.record = outcome, None
        while self.frames_to_go(budget) and self.counts.frames in self.early:
            outcome = self.early.pop(self.counts.frames)
            tallies, sums = outcome.at_iterate(-1)
            had_erred, counted = self.counts.frame_errors > 0, self.counts.frames
            self.counts = self.counts.extended(tallies, sums, outcome.seconds, budget)
            self.divergence.add(tallies["has_diverged"][: self.counts.frames - counted])
            # Two detectors that make no error may return the very same, so an error tells more.
            if self.replay == NONE or (self.counts.frame_errors and not had_erred):
                self.replay = outcome.replay
            if outcome.failure and not self.counts.stopped_by(budget):
                self.failure = outcome


class LinkRun:
    """Some of a simulation's detectors on one link."""

    def __init__(self, simulation: Simulation, link: Link, saved: Mapping[int, Record]) -> None:
        self.link, self._simulation, self._budget = link, simulation, simulation.budget
        self.detectors = list(saved)  # positions in the simulation's list
        self._points = {d: _Point(r.counts, r.counts.frames, r.replay) for d, r in saved.items()}
        # A saved row goes on with its measurements, whether or not this sweep asks for them.
        names = {name for each in saved.values() for name in each.counts.measured}
        self.measures: tuple[Measurement, ...] = tuple(MEASUREMENTS[n] for n in sorted(names))
        self._leftovers: list[Task] = []  # the ends of tasks that were cut short

    @property
    def frames(self) -> int:
        return max(point.counts.frames for point in self._points.values())

    @property
    def frames_to_go(self) -> int:
        """An estimate, which is zero exactly when every detector has stopped or failed."""
        return max(point.frames_to_go(self._budget) for point in self._points.values())

    def record(self, detector: int) -> Record:
        point = self._points[detector]
        if point.record is None:
            failure = (point.failure and point.failure.failure) or NONE
            point.record = self._simulation.record(
                self.link, detector, point.counts, failure, point.replay
            )
        return point.record

    def records(self) -> list[Record]:
        return [self.record(detector) for detector in self.detectors]

    def divergence(self, detector: int) -> Divergence:
        return self._points[detector].divergence

    def broke_contract(self, detector: int) -> bool:
        failure = self._points[detector].failure
        return bool(failure and failure.broke_contract)

    def goes_on(self, detector: int) -> bool:
        return self._points[detector].frames_to_go(self._budget) > 0

    def needs(self, task: Task) -> bool:
        return any(map(self.goes_on, task.detectors))

    def next_task(self, pace: "Pace", multiple: int = 1, shares: float = 1) -> Task | None:
        """The earliest frames that are likely to be needed, if they are not under way.

        A task holds a `multiple` of frames if it can, and one of `shares` of those still to issue.
        """
        while self._leftovers:
            task = self._leftovers.pop()
            if self.needs(task):
                return task
        needs = {d: t.counts.frames + t.frames_to_go(self._budget) for d, t in self._points.items()}
        waiting = {d: t.issued for d, t in self._points.items() if t.issued < needs[d]}
        if not waiting:
            return None
        start = min(waiting.values())
        detectors = tuple(d for d, issued in waiting.items() if issued == start)
        # Ending where the first detector should stop wastes the least work.
        needed = min(needs[d] for d in detectors) - start
        frames = min(
            needed,
            pace.frames(self, detectors, (max(needs.values()) - start) / shares),
            _LARGEST_TASK,
        )
        if self._simulation.any_custom(detectors):
            multiple = 1  # it takes frames one by one, however many threads there are
        # Those behind catch up with the others, so that from there on they share the drawing.
        ahead = (issued for issued in waiting.values() if issued > start)
        stop = min(
            [start + math.ceil(frames / multiple) * multiple, self._budget.max_frames, *ahead]
        )
        for d in detectors:
            self._points[d].issued = stop
        return Task(detectors, start, stop - start, self.measures)

    def absorb(self, task: Task, outcomes: list[Outcome]) -> list[int]:
        """Count what a task gave, and return the detectors whose records have changed."""
        changed = []
        for d, outcome in zip(task.detectors, outcomes, strict=True):
            point = self._points[d]
            done = len(outcome.tallies)
            if done < task.frames and not outcome.failure:
                self._leftovers.append(
                    Task((d,), task.start + done, task.frames - done, task.measures)
                )
            if (done or outcome.failure) and point.frames_to_go(self._budget):
                point.absorb(task.start, outcome, self._budget)
                if point.counts.frames > task.start or point.failure:
                    changed.append(d)
        return changed

    def kind(self, detectors: tuple[int, ...]) -> tuple[Any, ...]:
        """Tasks of one kind take the same time per frame. A user's detector may vary by link."""
        is_custom = self._simulation.any_custom(detectors)
        return detectors, self.link if is_custom else kind_of_work(self.link)


# The runs still to do, the most urgent first. Whoever runs them removes each one as it ends, and
# whoever reads the updates may add more.
RunQueue = OrderedDict[LinkRun, None]


class Pace:
    """Sizes tasks to take a given time, from the speed of the last one of their kind."""

    def __init__(self, least_seconds: float, most_seconds: float) -> None:
        self._least_seconds, self._most_seconds = least_seconds, most_seconds
        self._frames_per_second: dict[Any, float] = {}

    def frames(self, run: LinkRun, detectors: tuple[int, ...], wanted: float) -> int:
        rate = self._frames_per_second.get(run.kind(detectors), 0.0)
        frames = min(max(wanted, rate * self._least_seconds), rate * self._most_seconds)
        return max(1, math.ceil(frames))

    def seconds(self, run: LinkRun, task: Task) -> float | None:
        """How long a task should take, if one of its kind has been timed."""
        rate = self._frames_per_second.get(run.kind(task.detectors))
        return rate and task.frames / rate

    def note(self, run: LinkRun, task: Task, outcomes: list[Outcome]) -> None:
        if all(len(outcome.tallies) for outcome in outcomes):
            seconds = sum(outcome.seconds / len(outcome.tallies) for outcome in outcomes)
            self._frames_per_second[run.kind(task.detectors)] = 1 / max(seconds, 1e-9)
