"""The SNR that each curve of a grid needs in order to meet a target."""

from __future__ import annotations

import dataclasses
import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import pandas as pd

from .._detectors import Detector
from .._errors import InputError, suggests_keywords
from .._link.link import Link
from .._link.settings import LINK_SETTINGS
from .._results.budget import Budget, check_rate
from .._results.point import Point
from .._results.read_results import longest
from .._results.record import FAILED, INTERRUPTED, Record
from .._results.resumable_file import Store
from .._results.revisions import NONE
from .._sweeps.collect import collect
from .._sweeps.grid import at_snr, expand_grid, takes_link_settings
from .._sweeps.link_run import LinkRun
from .._sweeps.progress import Progress
from .._sweeps.saved_points import SavedPoints
from .._sweeps.simulation import Simulation
from .._validation.components import format_value
from .._validation.scalars import decibels, real
from .crossing import Answer, Measured, NeedsFrames, Question, end_of_batch, search


@suggests_keywords
@takes_link_settings
def required_snr(
    target_ber: float | None = None,
    snr_db: Sequence[float] = Question.snr_db,
    tolerance_db: float = Question.tolerance_db,
    *,
    target_bler: float | None = None,
    detector: Detector | str | Callable | Iterable[Detector | str | Callable] = "pqnd",
    max_frames: int = Question.max_frames,
    seed: int = 0,
    precision: Any = "float32",
    threads: int | None = None,
    output: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    client: Any = None,
    **settings: Any,
) -> pd.DataFrame:
    r"""Find the lowest SNR at which each curve of a grid meets a target, with a 95% interval.

    $$\mathrm{SNR}^* = \min \{ \rho \mid \mathrm{rate}(\rho) \le \mathrm{target} \}$$

    A curve is one link and detector. Each link setting, and `detector`, takes one value or a
    sequence, as in `sweep`. A one-bit curve can floor, or rise again, so look at `outcome`:

    | `outcome` | Meaning |
    |---|---|
    | `found` | The curve first meets the target at `snr_db`. No other outcome has an `snr_db` |
    | `floor` | It never does within the range. `lowest_rate` says how near it comes |
    | `below_range` | It already does at the range's low end. Start the range lower |
    | `budget` | A point ran `max_frames`, and the answer is open. Raise it, or the tolerance |
    | `failed` | The detector failed at a point, as a warning explains |

    Args:
        target_ber: The bit error rate to meet.
        snr_db: The lowest and the highest SNR to try, in dB.
        tolerance_db: The greatest width of the interval. Halving it takes four times the frames.
        target_bler: In place of `target_ber`, the block error rate to meet. It needs a `code`.
        detector: As in `sweep`.
        max_frames: The most frames to run at any one SNR.
        seed: As in `sweep`.
        precision: As in `sweep`.
        threads: As in `sweep`.
        output: A results file. It gets the points that were run, as a sweep's rows, and the search
            resumes from it. Rows of other sweeps and searches serve too.
        progress: As in `sweep`.
        client: As in `sweep`.

    Returns:
        A `pandas.DataFrame` with a row for each curve. It holds the curve's settings, the target,
            `outcome`, and these columns:

            - `snr_db`, `snr_low`, `snr_high`: the answer and its interval. With `budget`, the two
              bounds are those that the points so far have settled, or NaN.
            - `lowest_rate`: the lowest rate that the search saw on its way to the answer.
            - `frames`: those of all the curve's points within the range.

    Examples:
        >>> import fastpqnd as fp
        >>> answers = fp.required_snr(1e-2, antennas=[8, 32, 64], modulation="16qam")
        >>> answers[["antennas", "snr_db", "outcome"]].round(1)
           antennas  snr_db outcome
        0         8     NaN   floor
        1        32     6.9   found
        2        64     0.5   found
    """
    rate_name, target = _check_target(target_ber, target_bler)
    budget = Budget(max_frames, None)
    tolerance_db = real(0.01, 10)("tolerance_db", tolerance_db)
    question = Question(target, _check_range(snr_db), tolerance_db, budget.max_frames)
    links, detectors = expand_grid(settings | {"snr_db": question.snr_db[0]}, detector)
    if rate_name == "bler" and not all(link.is_coded for link in links):
        advice = "only coded links have blocks; set code='ldpc:rate=0.5', or use target_ber"
        raise InputError("target_bler", target_bler, advice)
    simulation = Simulation.checked(detectors, budget, seed, precision, threads)
    plan = _SearchPlan(simulation, links, question, rate_name)
    collect(plan, output, client, progress)
    return pd.DataFrame(plan.rows())


def _check_target(target_ber: Any, target_bler: Any) -> tuple[str, float]:
    """The rate's column, and its target."""
    if target_bler is None:
        if target_ber is None:
            advice = "give the rate to meet, such as 1e-3, or for a coded link target_bler"
            raise InputError("target_ber", None, advice)
        return "ber", check_rate("target_ber", target_ber)
    if target_ber is not None:
        raise InputError("target_bler", target_bler, "give this or target_ber, and not both")
    return "bler", check_rate("target_bler", target_bler)


def _check_range(snr_db: Any) -> tuple[float, float]:
    is_sequence = isinstance(snr_db, list | tuple) or getattr(snr_db, "ndim", 0) == 1
    if not is_sequence or len(snr_db) != 2:
        advice = "give the lowest and the highest SNR, and the search chooses the points between"
        raise InputError("snr_db", snr_db, advice)
    # A results file tells SNRs apart to six decimals.
    low, high = (round(decibels("snr_db", each), 6) for each in snr_db)
    if low >= high:
        raise InputError("snr_db", snr_db, "give the lowest SNR first, and then a higher one")
    return low, high


class _Curve:
    """One link and detector: its points so far, and at last its answer."""

    def __init__(self, plan: _SearchPlan, saved: SavedPoints, position: int, detector: int) -> None:
        self.position, self.detector = position, detector
        self.records: dict[float, Record] = {}  # by SNR
        self.answer: Answer | None = None
        self._plan, self._saved, self._link = plan, saved, plan.links[position]

    @property
    def blank(self) -> Record:
        return self._plan.simulation.blank_record(self._link, self.detector)

    def is_current(self, saved: Record) -> bool:
        """Whether a saved point of this curve has today's revisions."""
        link = at_snr(self._link, saved.point.snr_db)
        return saved.key == self._plan.simulation.blank_record(link, self.detector).key

    def next_run(self) -> LinkRun | None:
        """The next batch of frames, or None once there is an answer."""
        question = self._plan.question
        try:
            self.answer = search(question, self._measured)
        except NeedsFrames as request:
            record = self.records[request.snr_db]
            budget = Budget(end_of_batch(record.counts.frames, question.max_frames), None)
            simulation = dataclasses.replace(self._plan.simulation, budget=budget)
            return LinkRun(simulation, at_snr(self._link, request.snr_db), {self.detector: record})
        return None

    def _measured(self, snr_db: float) -> Measured:
        if snr_db not in self.records:
            self.records[snr_db] = self._saved.record(at_snr(self._link, snr_db), self.detector)
        record, name = self.records[snr_db], self._plan.rate_name
        frames = record.counts.frames
        if record.stopped_by in (INTERRUPTED, FAILED):  # as is a point that has not begun
            if frames < self._plan.question.max_frames:
                raise NeedsFrames(snr_db)
            link = at_snr(self._link, snr_db)
            record = self._plan.simulation.record(link, self.detector, record.counts)
        return Measured(snr_db, frames, *(record.row[name + end] for end in ("", "_low", "_high")))


class _SearchPlan:
    """All curves at once, each with one batch under way, so that its steps never race."""

    def __init__(
        self, simulation: Simulation, links: list[Link], question: Question, rate_name: str
    ) -> None:
        self.simulation, self.links = simulation, links
        self.question, self.rate_name = question, rate_name
        self._curves: list[list[_Curve]] = []  # by link and detector
        self._owners: dict[LinkRun, _Curve] = {}
        self._store = Store()

    def start(self, saved: SavedPoints) -> list[LinkRun]:
        self._store, detectors = saved.store, range(len(self.simulation.detectors))
        positions = range(len(self.links))
        self._curves = [[_Curve(self, saved, at, d) for d in detectors] for at in positions]
        return [run for curves in self._curves for curve in curves for run in self._next(curve)]

    def _next(self, curve: _Curve) -> list[LinkRun]:
        if (run := curve.next_run()) is None:
            return []
        self._owners[run] = curve
        return [run]

    def _state(self, position: int) -> tuple[int, int]:
        """A link's frames so far, and a guess at those to go: as many again for each open curve."""
        curves = self._curves[position]
        frames = sum(each.counts.frames for curve in curves for each in curve.records.values())
        to_go = (frames + 1) * sum(curve.answer is None for curve in curves)
        return frames, to_go

    def resume(self, meter: Progress) -> None:
        meter.resume([self._state(position) for position in range(len(self.links))])

    def advance(self, run: LinkRun, meter: Progress) -> list[LinkRun]:
        curve, followers = self._owners[run], []
        record = curve.records[run.link.snr_db] = run.record(curve.detector)
        if not run.frames_to_go:
            del self._owners[run]
            if record.stopped_by == FAILED:
                curve.answer = Answer(math.nan, math.nan, math.nan, FAILED, math.nan)
            else:
                followers = self._next(curve)
        meter.update(curve.position, *self._state(curve.position))
        return followers

    def describe(self, run: LinkRun, meter: Progress) -> str:
        varying = [n for n in LINK_SETTINGS if len({getattr(x, n) for x in self.links}) > 1]
        return " ".join(f"{n}={format_value(getattr(run.link, n))}" for n in [*varying, "snr_db"])

    def records(self) -> Iterator[Record]:
        for curves in self._curves:
            for curve in curves:
                yield from (curve.records[snr_db] for snr_db in sorted(curve.records))

    def rows(self) -> Iterator[dict[str, Any]]:
        # Counted from the store, since a resumed search does not revisit the points that it left.
        saved: dict[Any, list[Record]] = {}
        low, high = self.question.snr_db
        for record in map(longest, self._store.records.values()):
            if not record.is_foreign and low <= record.point.snr_db <= high:
                saved.setdefault(_curve_key(record.point), []).append(record)
        for curve in (each for curves in self._curves for each in curves):
            assert curve.answer
            blank = curve.blank
            settings = {name: cell for name, cell in vars(blank.point).items() if name != "snr_db"}
            target = {f"target_{self.rate_name}": self.question.target}
            points = filter(curve.is_current, saved.get(_curve_key(blank.point), []))
            spent = {"frames": sum(each.counts.frames for each in points)}
            label = {} if blank.channel_label == NONE else {"channel_label": blank.channel_label}
            yield settings | label | target | curve.answer._asdict() | spent


def _curve_key(point: Point) -> tuple[Any, ...]:
    return point.replaced(snr_db=0.0).key
