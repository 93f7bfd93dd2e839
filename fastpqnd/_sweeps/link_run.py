"""The progress of some detectors on a link: adding up frames in order whenever they come back."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from .._link.link import Link
from .._results.budget import Budget
from .._results.counts import Counts
from .._results.record import Record
from .._results.revisions import NONE
from .divergence import Divergence
from .outcome import Outcome
from .simulation import Simulation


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
            self.divergence.add(tallies["diverged"][: self.counts.frames - counted])
            # Two detectors that make no error may return the very same, so an error tells more.
            if self.replay == NONE or (self.counts.frame_errors and not had_erred):
                self.replay = outcome.replay
            if outcome.failure and not self.counts.stopped_by(budget):
                self.failure = outcome


class LinkRun:
    """Some of a simulation's detectors on one link."""

    def __init__(self, simulation: Simulation, link: Link, saved: Mapping[int, Record]) -> None:
        self.link, self.simulation, self._budget = link, simulation, simulation.budget
        self.detectors = list(saved)  # positions in the simulation's list
        self._points = {d: _Point(r.counts, r.counts.frames, r.replay) for d, r in saved.items()}
        # A saved row goes on with its measurements, whether or not this sweep asks for them.
        self.measured = {name for each in saved.values() for name in each.counts.measured}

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
            point.record = self.simulation.record(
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

    def wanted(self, detector: int) -> range:
        """The frames that are likely to be needed, and are not under way."""
        point = self._points[detector]
        return range(point.issued, point.counts.frames + point.frames_to_go(self._budget))

    def issue(self, detector: int, stop: int) -> None:
        self._points[detector].issued = stop

    def absorb(self, detector: int, start: int, outcome: Outcome) -> bool:
        """Count what came of the frames from `start`. Return whether the record has changed."""
        point = self._points[detector]
        if not (len(outcome.tallies) or outcome.failure) or not self.goes_on(detector):
            return False
        point.absorb(start, outcome, self._budget)
        return point.counts.frames > start or point.failure is not None
