"""The drivers: draw, detect, or simulate a batch of frames.

Workers take frames from a queue and write to that frame's slot alone, so no result depends on
their number. A lone worker may instead share each frame among threads. Each driver returns
how many of its workers ran out of memory.
"""

from typing import Any

import numpy as np
from numba import prange, types

from ..compiler.jit import driver, kernel, reads, writes
from ..numerics.fft import PLANS, Plans
from ..numerics.qam import count_errors
from ..parallel.queue_and_clock import nanoseconds, take_next
from ..parallel.threads_per_frame import FRAME_THREADS, FrameThreads
from ..passes.types import (
    Estimator,
    Frame,
    Model,
    Output,
    Table,
    Uplink,
    call_detector,
    call_source,
    model_type,
)

_INT, _FLOAT = types.int64, types.float64

# What `simulate_frames` records for each detector and frame, along its tallies' last axis.
TALLIES = ("bit_errors", "symbol_errors", "error_energy", "csi_error", "nanoseconds")


def _batch(complex_: Any) -> Any:
    """Stacks of (received, response, thresholds, symbols, CSI error)."""
    arrays = [writes(complex_, dimensions) for dimensions in (3, 4, 2, 3)]
    return types.Tuple([*arrays, writes(_FLOAT, 2)])


@kernel
def _frame_of(
    model: Model, received: np.ndarray, response: np.ndarray, thresholds: np.ndarray
) -> Frame:
    link = model.link
    return Frame(received, response, thresholds, link.noise_var, link.side, link.active)


@kernel
def _draw_worker(queue: np.ndarray, drawing: Any, batch: Any) -> int:
    source, model, plans, threads, seed, start = drawing
    received, response, thresholds, symbols, csi_errors = batch
    while True:
        i = take_next(queue)
        if i >= len(received):
            return 0
        frame = _frame_of(model, received[i], response[i], thresholds[i])
        arguments = model, plans, threads, seed, start + i, frame, symbols[i], csi_errors[i]
        if not call_source(source, arguments):
            return 1


def _draw_parameters(complex_: Any) -> tuple[Any, ...]:
    return _INT, FRAME_THREADS, _INT, *model_type(complex_), PLANS, _INT, _INT, _batch(complex_)


@driver(lambda complex_: _INT(*_draw_parameters(complex_)))
def draw_frames(
    workers: int,
    threads: FrameThreads,
    source: int,
    link: Uplink,
    table: Table,
    estimator: Estimator,
    plans: Plans,
    seed: int,
    start: int,
    batch: Any,
) -> int:
    queue, failures = np.array([0]), 0
    for _ in prange(workers):
        drawing = (source, Model(link, table, estimator), plans, threads, seed, start)
        failures += _draw_worker(queue, drawing, batch)
    return failures


@kernel
def _detect_worker(
    queue: np.ndarray,
    detector: int,
    settings: np.ndarray,
    plans: Plans,
    threads: FrameThreads,
    inputs: Any,
    estimates: np.ndarray,
    variances: np.ndarray,
) -> int:
    received, response, thresholds, noise_var, side, active = inputs
    while True:
        i = take_next(queue)
        if i >= len(received):
            return 0
        frame = Frame(received[i], response[i], thresholds[i], noise_var, side, active)
        out = Output(estimates[i], variances[i])
        if not call_detector(detector, (frame, plans, threads, settings, out)):
            return 1


def _detect_signature(complex_: Any) -> Any:
    inputs = [reads(complex_, dimensions) for dimensions in (3, 4, 2)]
    outputs = writes(complex_, 4), writes(_FLOAT, 3)
    return _INT(
        _INT, FRAME_THREADS, _INT, reads(_FLOAT, 1), PLANS, *inputs, _FLOAT, _INT, _INT, *outputs
    )


@driver(_detect_signature)
def detect_frames(
    workers: int,
    threads: FrameThreads,
    detector: int,
    settings: np.ndarray,
    plans: Plans,
    received: np.ndarray,
    response: np.ndarray,
    thresholds: np.ndarray,
    noise_var: float,
    side: int,
    active: int,
    estimates: np.ndarray,
    variances: np.ndarray,
) -> int:
    queue, failures = np.array([0]), 0
    for _ in prange(workers):
        inputs = (received, response, thresholds, noise_var, side, active)
        failures += _detect_worker(
            queue, detector, settings, plans, threads, inputs, estimates, variances
        )
    return failures


@kernel
def _simulate_worker(
    queue: np.ndarray,
    drawing: Any,
    slot: Any,
    detectors: np.ndarray,
    settings: np.ndarray,
    tallies: np.ndarray,
) -> int:
    source, model, plans, threads, seed, start = drawing
    received, response, thresholds, sent, csi_error = slot
    frame = _frame_of(model, received, response, thresholds)
    out = Output(np.empty((1, *sent.shape), sent.dtype), np.empty((0, 0)))
    while True:
        i = take_next(queue)
        if i >= tallies.shape[1]:
            return 0
        began = nanoseconds()
        if not call_source(
            source, (model, plans, threads, seed, start + i, frame, sent, csi_error)
        ):
            return 1
        drawing_share = (nanoseconds() - began) / len(detectors)
        for d in range(len(detectors)):
            began = nanoseconds()
            if not call_detector(detectors[d], (frame, plans, threads, settings[d], out)):
                return 1
            tally = tallies[d, i]
            tally[0], tally[1], tally[2] = count_errors(out.estimates[0], sent, model.link.side)
            tally[3], tally[4] = csi_error[0], nanoseconds() - began + drawing_share


def _simulate_signature(complex_: Any) -> Any:
    return _INT(*_draw_parameters(complex_), reads(_INT, 1), reads(_FLOAT, 2), writes(_FLOAT, 3))


@driver(_simulate_signature)
def simulate_frames(
    workers: int,
    threads: FrameThreads,
    source: int,
    link: Uplink,
    table: Table,
    estimator: Estimator,
    plans: Plans,
    seed: int,
    start: int,
    slots: Any,
    detectors: np.ndarray,
    settings: np.ndarray,
    tallies: np.ndarray,
) -> int:
    """Draw each frame into its worker's slot, and run every detector while it is in cache."""
    queue, failures = np.array([0]), 0
    for i in prange(workers):
        slot = (slots[0][i], slots[1][i], slots[2][i], slots[3][i], slots[4][i])
        drawing = (source, Model(link, table, estimator), plans, threads, seed, start)
        failures += _simulate_worker(queue, drawing, slot, detectors, settings, tallies)
    return failures
