"""BER and log-likelihood against the iteration, over a link's frames."""

import contextlib
import dataclasses
import time
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._detectors import Detector, Iterative
from .._errors import InputError, suggests_keywords
from .._link.draw_frames import form_of, frame_bytes
from .._link.frames import Frames
from .._link.link import Link
from .._link.taps import Taps
from .._receiver.building_blocks import demodulate
from .._receiver.trace import check_iterative, trace
from .._results.budget import Budget
from .._results.counts import Counts, add_in_order
from .._results.record import Record
from .._results.table import handing_back, make_table
from .._runtime.deferred_signals import checkpoint, deferred_signals
from .._validation.scalars import flag, optional, whole
from .grid import each_checked
from .progress import Progress
from .simulation import Simulation

# A batch gives each worker this many frames, if they are small.
_FRAMES_PER_WORKER, _BYTES_PER_WORKER = 4, 2**22


@suggests_keywords
def convergence(
    link: Link,
    detector: Detector | str | Iterable[Detector | str] = "pqnd",
    *,
    frames: int = 100,
    seed: int = 0,
    precision: Any = "float32",
    threads: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Measure the BER and the log-likelihood after each iteration of iterative detectors.

    Args:
        link: An uncoded `Link`.
        detector: An iterative detector, or a sequence of them.
        frames: How many frames to run: the first that a sweep of the link would see.
        seed: As in `sweep`.
        precision: As in `sweep`.
        threads: As in `sweep`.
        progress: As in `sweep`.

    Returns:
        A `pandas.DataFrame` like that of `sweep`, with a row for each detector and `iteration`, of
            which 0 is the start. Its column `log_likelihood` is the mean over the frames.

    Examples:
        >>> import fastpqnd as fp
        >>> table = fp.convergence(fp.Link(snr_db=5), "pqnd:iterations=3", frames=20)
        >>> table.ber.round(2).tolist()
        [0.08, 0.04, 0.03, 0.02]
    """
    if not isinstance(link, Link):
        raise InputError("link", link, "pass an fp.Link")
    if link.is_coded:
        advice = (
            "a trace is not decoded; pass an uncoded link, or sweep over the detector's iterations"
        )
        raise InputError("link.code", str(link.code), advice)
    detectors = each_checked("detector", detector, check_iterative)
    for each in detectors:
        each.check_size(link.antennas, link.users)
    budget = Budget(whole(1)("frames", frames), None)
    run = Simulation.checked(detectors, budget, seed, precision, threads)
    progress = optional(flag)("progress", progress)
    workers = run.layout(link, budget.max_frames).workers
    share = min(_FRAMES_PER_WORKER, max(1, _BYTES_PER_WORKER // frame_bytes(link, run.dtype, True)))
    curves = [_Curve(link, each, run) for each in detectors]

    def table() -> pd.DataFrame:
        return make_table(record for curve in curves for record in curve.records())

    meter = Progress([link], progress)
    with deferred_signals(), handing_back(table), contextlib.closing(meter):
        for start in range(0, budget.max_frames, workers * share):
            count = min(workers * share, budget.max_frames - start)
            batch = link.draw(count, run.seed, start, precision=run.dtype, threads=run.threads)
            for curve in curves:
                curve.extend(batch)
            meter.update(0, start + count, budget.max_frames - start - count)
            checkpoint()
    return table()


class _Curve:
    """One detector's counts and summed log-likelihood at each iteration."""

    def __init__(self, link: Link, detector: Iterative, run: Simulation) -> None:
        self._link, self._detector, self._run = link, detector, run
        self.totals = [(Counts(), 0.0)] * (detector.iterations + 1)

    def extend(self, frames: Frames) -> None:
        modulation, began = self._link.modulation, time.perf_counter()
        # A sweep works from the taps where that is faster, and the counts must be a sweep's.
        taps = None if form_of(self._link).is_dense else frames.taps
        channel = frames.response if taps is None else Taps(taps)
        inputs = frames.received, channel, frames.noise_var, modulation, frames.thresholds
        active = self._link.active_count
        result = trace(
            *inputs,
            self._detector,
            active_subcarriers=active,
            adc_bits=self._link.adc_bits,
            adc_step=frames.adc_step,
            threads=self._run.threads,
        )
        seconds = (time.perf_counter() - began) / len(self.totals)

        decided = demodulate(result.estimates, modulation, active_subcarriers=active)
        wrong = decided != frames.bits[:, None]
        by_symbol = wrong.reshape(*wrong.shape[:-1], active, -1).any(axis=-1)
        energy = np.abs(result.estimates - frames.symbols[:, None], dtype=np.float64) ** 2
        parts = {"bit_errors": wrong, "symbol_errors": by_symbol, "error_energy": energy}
        sums = {name: part.sum(axis=(2, 3)) for name, part in parts.items()}

        def tallies(t: int) -> dict[str, np.ndarray]:
            return {name: sums[name][:, t] for name in sums} | {"csi_error": frames.csi_nmse}

        self.totals = [
            (
                counts.extended(tallies(t), seconds, self._run.budget),
                add_in_order(score, result.log_likelihood[:, t]),
            )
            for t, (counts, score) in enumerate(self.totals)
        ]

    def records(self) -> list[Record]:
        position = self._run.detectors.index(self._detector)
        return [
            dataclasses.replace(
                self._run.record(self._link, position, counts),
                extras={"iteration": iteration, "log_likelihood": score / counts.frames},
            )
            for iteration, (counts, score) in enumerate(self.totals)
            if counts.frames
        ]
