"""BER sweeps over a grid of links and detectors."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any

import pandas as pd

from .._detectors import Detector
from .._errors import InputError, suggests_keywords
from .._link.link import Link
from .._results.budget import Budget, check_rate
from .._results.measurements import check_measurement
from .._results.record import Record
from .._results.revisions import NONE
from .collect import collect, table_of
from .grid import curves_of, each_checked, expand_grid, takes_link_settings
from .link_run import LinkRun
from .progress import Progress
from .saved_points import SavedPoints
from .simulation import Simulation


@suggests_keywords
@takes_link_settings
def sweep(
    *,
    detector: Detector | str | Callable | Iterable[Detector | str | Callable] = "pqnd",
    max_frames: int = Budget.max_frames,
    target_errors: int | None = Budget.target_errors,
    min_ber: float | None = None,
    min_bler: float | None = None,
    measure: str | Iterable[str] | None = None,
    seed: int = 0,
    precision: Any = "float32",
    threads: int | None = None,
    output: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    client: Any = None,
    **settings: Any,
) -> pd.DataFrame:
    """Measure the error rates at every combination of the link settings and detectors.

    Each setting of `Link`, and `detector`, takes one value or a sequence. A repeated value counts
    once. All detectors see the same frames, and no count depends on threads, workers or
    interruptions.

    Args:
        detector: A detector, as an object or a text form, or your own function, as `Custom`
            describes.
        max_frames: The most frames to run at a point.
        target_errors: Stop a point once this many *frames* have held an error. None for never.
        min_ber: Run each curve by rising SNR, and end it after its first point whose BER is below
            this, or which has no errors. The points beyond it are not run, and have no row.
        min_bler: The same for the block error rate, which only coded links have. With both, a
            curve ends when either rate is below its limit.
        measure: What to measure beside the errors, as one name or several. `"rate"` fills the
            columns `rate` and `sum_rate`, `"sinr"` fills `sinr_db`, and `"users"` keeps each
            user's errors for `by_user`. A saved point that lacks a measurement runs again from its
            first frame.
        seed: Selects the frames, as in `Link.draw`. From 0 to $2^{63} - 1$.
        precision: `"float32"` or `"float64"`. Both see the same frames, up to rounding.
        threads: The most threads to use. None for every core, or on a cluster for one per task.
        output: A CSV file to save the counts in as they grow, and to resume from.
        progress: True shows a bar on a terminal, and writes plain lines to a log. None shows
            only the bar, and False nothing.
        client: A `distributed.Client`, or a Dask scheduler's address, to run the frames on.

    Returns:
        A `pandas.DataFrame` with a row for each point. One that fails has `stopped_by="failed"` and
            no rates. If Ctrl-C or a fault ends the run, the exception's `table` holds the rows so
            far.

    Examples:
        >>> import fastpqnd as fp
        >>> table = fp.sweep(antennas=[32, 64], modulation="qpsk", snr_db=[-15, -10, -5, 0],
        ...                  max_frames=20, min_ber=1e-2)
        >>> table[["antennas", "snr_db", "ber"]].round(3)
           antennas  snr_db    ber
        0        32   -15.0  0.216
        1        32   -10.0  0.089
        2        32    -5.0  0.015
        3        32     0.0  0.001
        4        64   -15.0  0.130
        5        64   -10.0  0.027
        6        64    -5.0  0.001
    """
    links, detectors = expand_grid(settings, detector)
    budget = Budget(max_frames, target_errors)
    simulation = Simulation.checked(detectors, budget, seed, precision, threads)
    simulation = dataclasses.replace(simulation, measures=_checked_measures(measure))
    floors = {"ber": min_ber, "bler": min_bler}
    checked = {name: check_rate(f"min_{name}", f) for name, f in floors.items() if f is not None}
    if min_bler is not None and not any(link.is_coded for link in links):
        advice = "only coded links have blocks; set code='ldpc:rate=0.5', or use min_ber"
        raise InputError("min_bler", min_bler, advice)
    plan = _GridPlan(simulation, links, checked)
    collect(plan, output, client, progress)
    return table_of(plan)


def _checked_measures(measure: Any) -> tuple[str, ...]:
    if measure is None or (isinstance(measure, Collection) and not len(measure)):
        return ()
    names = each_checked("measure", measure, check_measurement)
    return tuple(name for name in names if name != NONE)


class _GridPlan:
    """Every link at once; or with floors, each curve's links in turn, until a rate is below one."""

    def __init__(self, simulation: Simulation, links: list[Link], floors: dict[str, float]) -> None:
        self.simulation, self.links, self._floors = simulation, links, floors
        self._saved: list[list[Record]] = []  # by link and detector
        self._runs: dict[int, LinkRun] = {}  # by the link's position
        self._places: dict[LinkRun, tuple[int, list[int]]] = {}  # its position, and those ahead
        self._skipped: list[int] = []

    def start(self, saved: SavedPoints) -> list[LinkRun]:
        detectors = list(range(len(self.simulation.detectors)))
        self._saved = [[saved.record(link, d) for d in detectors] for link in self.links]
        chains = curves_of(self.links) if self._floors else [[i] for i in range(len(self.links))]
        return [run for chain in chains for run in self._next(chain, detectors)]

    def _next(self, chain: list[int], detectors: list[int]) -> list[LinkRun]:
        """The first run along a chain of links that the saved rows do not finish, if any."""
        for step, position in enumerate(chain):
            if not detectors:
                self._skipped += chain[step:]
                break
            saved = {d: self._saved[position][d] for d in detectors}
            run = self._runs[position] = LinkRun(self.simulation, self.links[position], saved)
            if run.frames_to_go:
                self._places[run] = position, chain[step + 1 :]
                return [run]
            detectors = self._going_on(run)
        return []

    def _going_on(self, run: LinkRun) -> list[int]:
        """A failed point has no rate, so it does not end its curve."""
        floors = self._floors.items()
        return [d for d in run.detectors if not any(run.record(d).row[n] < f for n, f in floors)]

    def resume(self, meter: Progress) -> None:
        states = {position: (run.frames, run.frames_to_go) for position, run in self._runs.items()}
        states |= dict.fromkeys(self._skipped, (1, 0))
        meter.resume([states.get(position, (0, 1)) for position in range(len(self.links))])

    def advance(self, run: LinkRun, meter: Progress) -> list[LinkRun]:
        position, ahead = self._places[run]
        meter.update(position, run.frames, run.frames_to_go)
        if run.frames_to_go or not ahead:
            return []
        followers = self._next(ahead, self._going_on(run))
        passed = ahead.index(self._places[followers[0]][0]) if followers else len(ahead)
        meter.skip(ahead[:passed])
        return followers

    def describe(self, run: LinkRun, meter: Progress) -> str:
        return meter.describe(self._places[run][0])

    def records(self) -> Iterator[Record]:
        for position in sorted(self._runs):
            yield from self._runs[position].records()
