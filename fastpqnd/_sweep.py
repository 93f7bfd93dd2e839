"""BER sweeps over a grid of links and detectors."""

import contextlib
import os
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from ._channels import Channel
from ._checks import flag, optional
from ._counts import Counts
from ._detectors import Detector
from ._errors import suggests_keywords
from ._link import Link
from ._progress import Progress
from ._quantizers import Quantizer
from ._results import check_output, keep_previous, write_table
from ._simulation import Simulation
from ._study import DEFAULT_SNR_DB, Budget, expand_grid
from ._table import handing_back, make_table

_SAVE_SECONDS = 5

_Sizes: TypeAlias = int | Iterable[int]


@suggests_keywords
def sweep(
    *,
    antennas: _Sizes = Link.antennas,
    users: _Sizes = Link.users,
    subcarriers: _Sizes = Link.subcarriers,
    modulation: str | Iterable[str] = Link.modulation,
    channel: Channel | str | Iterable[Channel | str] = Link.channel,
    quantizer: Quantizer | str | Iterable[Quantizer | str] = Link.quantizer,
    snr_db: float | Iterable[float] = DEFAULT_SNR_DB,
    detector: Detector | str | Iterable[Detector | str] = "pqnd",
    max_frames: int = Budget.max_frames,
    target_errors: int | None = Budget.target_errors,
    seed: int = 0,
    precision: Any = "float32",
    threads: int | None = None,
    output: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Measure the BER at every combination of the link settings and detectors.

    Each setting of `Link`, and `detector`, takes one value or a sequence. All detectors see the
    same frames, and no count depends on the number of threads.

    Args:
        max_frames: the most frames to run at a point.
        target_errors: stop a point once this many frames have held an error; None for never.
        seed: selects the frames, as in `Link.draw`.
        precision: `"float32"` or `"float64"`.
        threads: the most threads to use; None for every core.
        output: a CSV file to keep the table in as it grows. An earlier one moves to NAME.bak.
        progress: True for a bar or, in a log, plain lines; False for none; None for a bar only.

    Returns:
        A row per point. If Ctrl-C or a fault ends the run, the exception's `table` holds the
        rows so far.
    """
    links, detectors = expand_grid(
        {
            "antennas": antennas,
            "users": users,
            "subcarriers": subcarriers,
            "modulation": modulation,
            "channel": channel,
            "quantizer": quantizer,
            "snr_db": snr_db,
        },
        detector,
    )
    budget = Budget(max_frames, target_errors)
    simulation = Simulation.checked(detectors, budget, seed, precision, threads)
    progress = optional(flag)("progress", progress)
    recorder = _Recorder(simulation, None if output is None else check_output(output))
    layouts = [simulation.layout(link) for link in links]

    for layout in set(layouts):
        simulation.compile(layout)
    meter = Progress(links, budget, progress)
    with handing_back(recorder.rescue), contextlib.closing(meter):
        for index, link in enumerate(links):
            for counts in simulation.run(link, layouts[index]):
                recorder.record(link, counts)
                meter.update(index, counts)
        recorder.save()
    return recorder.table()


class _Recorder:
    """Keeps each point's latest row, and the output file close behind."""

    def __init__(self, simulation: Simulation, path: Path | None) -> None:
        self._simulation, self._path = simulation, path
        self._rows: dict[Link, list[dict[str, Any]]] = {}
        self._saved_at = time.monotonic()
        self._kept_previous = False

    def record(self, link: Link, counts: list[Counts]) -> None:
        run = self._simulation
        self._rows[link] = [
            run.row(link, detector, each)
            for detector, each in zip(run.detectors, counts, strict=True)
        ]
        if time.monotonic() - self._saved_at >= _SAVE_SECONDS:
            self.try_to_save()

    def table(self) -> pd.DataFrame:
        return make_table(row for rows in self._rows.values() for row in rows)

    def save(self) -> None:
        if self._path and self._rows:
            if not self._kept_previous:
                keep_previous(self._path)
                self._kept_previous = True
            write_table(self.table(), self._path)

    def rescue(self) -> pd.DataFrame:
        self.try_to_save()
        return self.table()

    def try_to_save(self) -> None:
        """A disk that is full now may not be at the end, where a failure is reported."""
        with contextlib.suppress(OSError):
            self.save()
        self._saved_at = time.monotonic()
