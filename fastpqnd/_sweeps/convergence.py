"""BER and log-likelihood against the iteration, over a link's frames."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._detectors import Detector
from .._detectors.custom import Custom
from .._errors import InputError, suggests_keywords
from .._link.kernel_frames import TO_SCORE
from .._link.link import Link
from .._receiver.trace import check_iterative
from .._results.budget import Budget
from .._results.counts import Counts
from .._results.measurements import Measurement
from .._results.record import Record
from .._results.table import handing_back, make_table
from .._runtime.deferred_signals import checkpoint, deferred_signals
from .._validation.scalars import flag, optional, whole
from .collect import checked_run
from .grid import expand_grid
from .outcome import Outcome, Task
from .progress import Progress
from .simulation import Simulation
from .task_runner import Runner, compile_kernels

# A task gives each worker this many frames, if they are small.
_FRAMES_PER_WORKER, _PRODUCTS_PER_WORKER = 4, 2**19
_LIKELIHOOD = Measurement("log_likelihood", ("log_likelihood",), calls=TO_SCORE)


@suggests_keywords
def convergence(
    link: Link,
    detector: Detector | str | Callable | Iterable[Detector | str | Callable] = "pqnd",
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
        detector: An iterative detector, or a sequence of them. A function of your own is called as
            in `Custom`. It yields its start and then each iterate, or returns them all as
            `(T + 1, K, V)` or as a `Trace`. Where it stops early, its last iterate stands for
            the rest.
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
    (link,), detectors = expand_grid(vars(link), detector)
    for each in detectors:
        if not isinstance(each, Custom):
            check_iterative("detector", str(each))
    budget = Budget(whole(1)("frames", frames), None)
    run = Simulation.checked(detectors, budget, seed, precision, threads)
    run, progress = dataclasses.replace(run, traces=True), optional(flag)("progress", progress)
    curves = [_Trajectory(run, link, d) for d in range(len(detectors))]

    def table() -> pd.DataFrame:
        return make_table(record for curve in curves for record in curve.records())

    with checked_run([link], run):
        layout = run.layout([link], budget.max_frames)
        compile_kernels(run, [link], layout, (_LIKELIHOOD,))
        share = _PRODUCTS_PER_WORKER // (
            link.antennas * link.users * link.subcarriers * link.data_symbols
        )
        at_once = layout.workers * min(max(share, 1), _FRAMES_PER_WORKER)
        runner, meter = Runner(run, (link,), layout), Progress([link], progress)
        with deferred_signals(), handing_back(table), contextlib.closing(meter):
            # A user's detector may end a task early, so those that are behind go first.
            while (start := min(curve.frames for curve in curves)) < budget.max_frames:
                behind = tuple(d for d, curve in enumerate(curves) if curve.frames == start)
                stop = min(start - start % at_once + at_once, budget.max_frames)
                points = tuple((link, d) for d in behind)
                outcomes = runner.run(Task(points, start, stop - start, (_LIKELIHOOD,)))
                for d, outcome in zip(behind, outcomes, strict=True):
                    if not (len(outcome.tallies) or outcome.failure):
                        raise MemoryError("a worker ran out of memory; use a smaller link")
                    curves[d].extend(outcome)
                meter.update(0, stop, budget.max_frames - stop)
                checkpoint()
    return table()


class _Trajectory:
    """One detector's counts at each iteration."""

    def __init__(self, run: Simulation, link: Link, detector: int) -> None:
        self._run, self._link, self._detector = run, link, detector
        self._totals = [Counts(measured={_LIKELIHOOD.name: np.zeros((1, link.users))})]

    @property
    def frames(self) -> int:
        return self._totals[0].frames

    def extend(self, outcome: Outcome) -> None:
        iterates = outcome.tallies.shape[1]
        self._totals += self._totals[-1:] * (iterates - len(self._totals))
        pace = outcome.seconds / len(self._totals), self._run.budget
        self._totals = [
            counts.extended(*outcome.at_iterate(min(t, iterates - 1)), *pace)
            for t, counts in enumerate(self._totals)
        ]
        if outcome.failure:
            raise InputError("detector", str(self._run.detectors[self._detector]), outcome.failure)

    def records(self) -> Iterator[Record]:
        for iteration, counts in enumerate(self._totals if self.frames else []):
            score = float(counts.measured[_LIKELIHOOD.name].sum()) / counts.frames
            plain = dataclasses.replace(counts, measured={})
            record = self._run.record(self._link, self._detector, plain)
            yield dataclasses.replace(
                record, extras={"iteration": iteration, "log_likelihood": score}
            )
