"""The search for the lowest SNR at which a noisy curve meets a target.

It scans upwards, since a one-bit curve may rise again. It halves the first step that crosses the
target, and then spends its frames on the two ends, between which the curve is nearly straight.

The search keeps no state. It reads the points measured so far, and either answers or asks for more
frames at one of them. So a search that resumes from a results file takes the very same steps.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

FOUND, FLOOR, BELOW_RANGE, BUDGET = "found", "floor", "below_range", "budget"

_SCAN_DB, _DIP_DB = 2.0, 0.25  # the scan's step, and its finest step around a minimum
_DIP_DEPTH = 1.5  # a minimum this far below a neighbour is looked into, even if it may be chance
# A line stands for the curve over this many tolerances, and this ratio of rates, at most.
_LONGEST_LINE, _STEEPEST_LINE = 2.5, 4.0
_CLEAR_FALL = 2.0  # a ratio of rates that a nearly flat curve does not give
_SHORTEST_STEP = 1 / 16  # in tolerances
# A point is looked at after every batch, so to settle it takes a wider interval than 95%.
_CAUTION = 1.5
_FLOOR_PRECISION = 1.5  # the ratio of the ends of `lowest_rate`'s interval
_FIRST_FRAMES, _LAST_DOUBLING = 4, 64


class Measured(NamedTuple):
    """An error rate, with its 95% interval."""

    snr_db: float
    frames: int
    rate: float
    low: float
    high: float


class Answer(NamedTuple):
    snr_db: float
    snr_low: float
    snr_high: float
    outcome: str
    lowest_rate: float


@dataclass(frozen=True)
class Question:
    target: float
    snr_db: tuple[float, float] = (-20, 40)
    tolerance_db: float = 0.2
    max_frames: int = 100_000  # at a point


class NeedsFrames(Exception):
    """The search goes on once the point at `snr_db` has run its next batch."""

    def __init__(self, snr_db: float) -> None:
        self.snr_db = snr_db


class _OutOfFrames(Exception):
    pass


def end_of_batch(frames: int, max_frames: int) -> int:
    """Batches end at 4, 8, … 64, 96, 128, 192, … frames, wherever a run was interrupted."""
    power = max(2 ** frames.bit_length(), _FIRST_FRAMES)
    halfway = 3 * power // 4
    return min(halfway if _LAST_DOUBLING <= frames < halfway else power, max_frames)


def search(question: Question, measured: Callable[[float], Measured]) -> Answer:
    """Answer, or raise `NeedsFrames`, as `measured` does for a point that has not run."""
    return _Search(question, measured).answer()


class _Search:
    def __init__(self, question: Question, measured: Callable[[float], Measured]) -> None:
        self._question, self._target, self._measured = question, question.target, measured
        self._seen: dict[float, Measured] = {}

    def answer(self) -> Answer:
        try:
            above, below = self._scan()
            if below is None:
                return self._floor()
            if above is None:
                return self._below_range(below)
            return self._narrow(above, below)
        except _OutOfFrames:
            bounds = self._settled_bounds()
            return Answer(math.nan, *bounds, BUDGET, self._lowest().rate)

    def _look(self, snr_db: float) -> Measured:
        point = self._seen[snr_db] = self._measured(snr_db)
        return point

    def _lowest(self) -> Measured:
        return min(self._seen.values(), key=lambda point: point.rate)

    def _can_grow(self, point: Measured) -> bool:
        return point.frames < self._question.max_frames

    def _needing(self, *points: Measured) -> Exception:
        """The request for more frames at the first of these points that may have more."""
        growing = next(filter(self._can_grow, points), None)
        return _OutOfFrames() if growing is None else NeedsFrames(growing.snr_db)

    def _beyond_doubt(self, point: Measured, bound: float) -> float:
        """An end of the point's interval, moved outwards while it may yet be looked at again."""
        if point.rate and self._can_grow(point):
            return point.rate * (bound / point.rate) ** _CAUTION
        return bound

    def _is_settled(self, point: Measured) -> bool:
        """Whether the point lies beyond doubt on the side of the target where its rate is."""
        is_above = point.rate > self._target
        bound = self._beyond_doubt(point, point.low if is_above else point.high)
        return (bound > self._target) == is_above

    def _unsettled(self, *points: Measured) -> list[Measured]:
        """Those still in doubt, the cheapest first."""
        return sorted(itertools.filterfalse(self._is_settled, points), key=lambda p: p.frames)

    def _settle(self, point: Measured) -> None:
        if not self._is_settled(point):
            raise self._needing(point)

    def _settled_bounds(self) -> tuple[float, float]:
        """The SNR up to which every point misses the target, and the first that meets it."""
        points = sorted(self._seen.values())
        above = itertools.takewhile(lambda p: p.rate > self._target and self._is_settled(p), points)
        below = (p for p in points if p.rate <= self._target and self._is_settled(p))
        return (
            max((point.snr_db for point in above), default=math.nan),
            min((point.snr_db for point in below), default=math.nan),
        )

    def _scan(self) -> tuple[Measured | None, Measured | None]:
        """The first point whose rate meets the target, after the one before it."""
        first, last = self._question.snr_db
        inner = range(math.floor(first / _SCAN_DB) + 1, math.ceil(last / _SCAN_DB))
        ahead = [last, *(_SCAN_DB * step for step in reversed(inner)), first]
        passed: list[Measured] = []
        while ahead:
            point = self._look(ahead.pop())
            if point.rate <= self._target:
                return (passed[-1] if passed else None), point
            # A point may lie on the target itself, so it waits for the next one to miss it too.
            if passed and not self._is_settled(passed[-1]):
                raise self._needing(*self._unsettled(passed[-1], point))
            passed.append(point)
            # A dip may hide between the points around a minimum, so go back over them.
            around = passed[-3:] if _is_minimum(passed[-3:], at=-2) else []
            if not around and not ahead and _is_minimum(passed[-2:], at=-1):
                around = passed[-2:]
            if finer := _finer_steps([each.snr_db for each in around]):
                self._settle(point)
                del passed[1 - len(around) :]
                ahead += reversed(finer)
        self._settle(passed[-1])
        return passed[-1], None

    def _floor(self) -> Answer:
        lowest = self._lowest()
        if lowest.high > _FLOOR_PRECISION * lowest.low and self._can_grow(lowest):
            raise self._needing(lowest)
        return Answer(math.nan, math.nan, math.nan, FLOOR, lowest.rate)

    def _below_range(self, first: Measured) -> Answer:
        self._settle(first)
        return Answer(math.nan, math.nan, math.nan, BELOW_RANGE, first.rate)

    def _narrow(self, above: Measured, below: Measured) -> Answer:
        tolerance = self._question.tolerance_db
        while self._should_halve(above, below):
            middle = self._look(_between(above.snr_db, below.snr_db))
            above, below = (middle, below) if middle.rate > self._target else (above, middle)

        is_line = above.rate <= _STEEPEST_LINE * below.rate
        crossing = _crossing(above, below, self._target)
        low, high = _interval(above, below, self._target) if is_line else self._settled_bounds()
        if not (high - low <= tolerance and self._surely_falls(above, below)):
            raise self._needing(*self._by_use(above, below, crossing, is_line))
        for point in self._seen.values():
            if point.snr_db < min(low, above.snr_db):
                self._settle(point)
        return Answer(crossing, low, high, FOUND, below.rate)

    def _surely_falls(self, above: Measured, below: Measured) -> bool:
        """On a nearly flat curve, chance alone can part two points, and so feign a slope."""
        are_apart = self._beyond_doubt(above, above.low) > self._beyond_doubt(below, below.high)
        return are_apart or above.rate > _CLEAR_FALL * below.rate

    def _should_halve(self, above: Measured, below: Measured) -> bool:
        step = (below.snr_db - above.snr_db) / self._question.tolerance_db
        is_steep = above.rate > _STEEPEST_LINE * below.rate
        # A point may also seem far lower only because it has yet to meet its errors.
        is_known = above.low > above.rate / 2 and below.frames >= above.frames
        return step > _LONGEST_LINE or (is_steep and is_known and step > _SHORTEST_STEP)

    def _by_use(
        self, above: Measured, below: Measured, crossing: float, is_line: bool
    ) -> list[Measured]:
        """The two points, led by the one where a frame narrows the answer more."""
        step = below.snr_db - above.snr_db
        if not is_line:
            is_cliff = step <= _SHORTEST_STEP * self._question.tolerance_db
            if is_cliff:
                return self._unsettled(below, above) or self._unsettled(*self._seen.values())
            return sorted((below, above), key=lambda point: point.frames)

        def gain(point: Measured) -> float:
            # The interval reaches to either side of the crossing, so the far point counts too.
            weight = max(1 - abs(crossing - point.snr_db) / step, 0.2)
            return weight * math.log(point.high / point.low) / point.frames

        return sorted((above, below), key=gain, reverse=True)


def _is_minimum(points: list[Measured], at: int) -> bool:
    """Whether one of the points is the lowest, and well below another."""
    if len(points) < 2 or (rate := points[at].rate) > min(each.rate for each in points):
        return False
    return any(rate < max(each.low, each.rate / _DIP_DEPTH) for each in points)


def _finer_steps(snrs: list[float]) -> list[float]:
    """The SNRs after the first, with one more in each long step; or none if no step is long."""
    finer = []
    for left, right in itertools.pairwise(snrs):
        finer += [_between(left, right), right] if right - left > _DIP_DB else [right]
    return finer if len(finer) >= len(snrs) else []


def _between(left: float, right: float) -> float:
    """The roundest binary fraction between two SNRs, so that searches share their points."""
    step = _SCAN_DB
    while (middle := (math.floor(left / step) + 1) * step) >= right:
        step /= 2
    return middle


def _logit(rate: float) -> float:
    """On this scale a waterfall is nearly straight, up to a block error rate of 1."""
    rate = min(max(rate, 1e-300), 1 - 1e-9)
    return math.log(rate / (1 - rate))


def _crossing(above: Measured, below: Measured, target: float) -> float:
    fall = _logit(above.rate) - _logit(below.rate)
    share = (_logit(above.rate) - _logit(target)) / fall if below.rate and fall else 0.5
    return above.snr_db + share * (below.snr_db - above.snr_db)


def _interval(above: Measured, below: Measured, target: float) -> tuple[float, float]:
    """Where a line that passes through both points' intervals can meet the target.

    The points share their frames' random numbers, so their errors are correlated by an unknown
    amount. Taking the worst pair of ends holds for any.
    """
    step, shares = below.snr_db - above.snr_db, []
    for left, right in itertools.product((above.low, above.high), (below.low, below.high)):
        if (fall := _logit(left) - _logit(right)) > 0:
            shares.append((_logit(left) - _logit(target)) / fall)
        elif not above.low > target > below.high:
            return -math.inf, math.inf
    return above.snr_db + step * min(shares), above.snr_db + step * max(shares)
