"""The drivers: draw a batch of a link's frames, or draw and detect them.

Workers take frames from a queue and write to that frame's slot alone, so no result depends on
their number. A lone worker may instead share each frame among threads. Each driver returns how
many of its workers ran out of memory.
"""

from typing import Any

import numpy as np
from numba import prange, types

from ..compiler.jit import driver, kernel, reads, writes
from ..detectors.channel_estimate import Estimator
from ..numerics.overshoot import ITERATES, has_overshot
from ..numerics.qam import count_errors
from ..parallel.queue_and_clock import nanoseconds, take_next
from ..parallel.threads_per_frame import FRAME_THREADS, FrameThreads
from ..passes.frame import Output, call_detector
from ..passes.frame_stack import FrameStack, frame_at, stack_type
from ..sources.coding import Coding, call_decoder
from ..sources.model import ChannelData, Model, Uplink, call_source, model_type

_INT, _FLOAT = types.int64, types.float64

# What `simulate_frames` records for each detector and frame, along its tallies' last axis.
TALLIES = (
    "bit_errors",
    "symbol_errors",
    "error_energy",
    "csi_error",
    "nanoseconds",
    "block_errors",
    "coded_bit_errors",
    "has_diverged",
)
_HAS_DIVERGED = TALLIES.index("has_diverged")


@kernel
def _draw_worker(
    queue: np.ndarray, drawing: Any, frames: FrameStack, symbols: np.ndarray, csi_errors: np.ndarray
) -> int:
    source, model, threads, seed, start = drawing
    while True:
        i = take_next(queue)
        if i >= len(symbols):
            return 0
        filled = frame_at(frames, i), symbols[i], csi_errors[i]
        if not call_source(source, (model, threads, seed, start + i, *filled)):
            return 1


def _draw_parameters(complex_: Any) -> tuple[Any, ...]:
    filled = stack_type(complex_), writes(complex_, 3), writes(_FLOAT, 2)
    return _INT, FRAME_THREADS, _INT, *model_type(complex_), _INT, _INT, *filled


@driver(lambda complex_: _INT(*_draw_parameters(complex_)))
def draw_frames(
    workers: int,
    threads: FrameThreads,
    source: int,
    link: Uplink,
    data: ChannelData,
    estimator: Estimator,
    coding: Coding,
    seed: int,
    start: int,
    frames: FrameStack,
    symbols: np.ndarray,
    csi_errors: np.ndarray,
) -> int:
    queue, failures = np.array([0]), 0
    for _ in prange(workers):
        drawing = (source, Model(link, data, estimator, coding), threads, seed, start)
        failures += _draw_worker(queue, drawing, frames, symbols, csi_errors)
    return failures


@kernel
def _simulate_worker(
    queue: np.ndarray,
    drawing: Any,
    slots: FrameStack,
    slot: tuple[int, np.ndarray, np.ndarray],
    detecting: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    tallies: np.ndarray,
) -> int:
    detectors, settings, has_variances, may_diverge = detecting
    source, model, threads, seed, start = drawing
    worker, sent, csi_error = slot
    frame = frame_at(slots, worker)
    estimates, coding = np.empty((ITERATES, *sent.shape), sent.dtype), model.coding
    variances = np.empty((len(sent) if coding.decoder else 0, sent.shape[1]))
    while True:
        i = take_next(queue)
        if i >= tallies.shape[1]:
            return 0
        began = nanoseconds()
        if not call_source(source, (model, threads, seed, start + i, frame, sent, csi_error)):
            return 1
        drawing_share = (nanoseconds() - began) / len(detectors)
        for d in range(len(detectors)):
            began = nanoseconds()
            iterates = estimates if may_diverge[d] else estimates[:1]
            out = Output(iterates, variances if has_variances[d] else variances[:0])
            if not call_detector(detectors[d], (frame, threads, settings[d], out)):
                return 1
            tally = tallies[d, i]
            tally[0], tally[1], tally[2] = count_errors(iterates[-1], sent, frame.side)
            if may_diverge[d] and tally[0]:
                tally[_HAS_DIVERGED] = has_overshot(iterates, sent, tally[2])
            decoding = coding, seed, start + i, frame, threads, out, tally
            if coding.decoder and not call_decoder(coding.decoder, decoding):
                return 1
            tally[3], tally[4] = csi_error[0], nanoseconds() - began + drawing_share


def _simulate_signature(complex_: Any) -> Any:
    detecting = reads(_INT, 1), reads(_FLOAT, 2), *[reads(types.boolean, 1)] * 2
    return _INT(*_draw_parameters(complex_), *detecting, writes(_FLOAT, 3))


@driver(_simulate_signature)
def simulate_frames(
    workers: int,
    threads: FrameThreads,
    source: int,
    link: Uplink,
    data: ChannelData,
    estimator: Estimator,
    coding: Coding,
    seed: int,
    start: int,
    slots: FrameStack,
    symbols: np.ndarray,
    csi_errors: np.ndarray,
    detectors: np.ndarray,
    settings: np.ndarray,
    has_variances: np.ndarray,
    may_diverge: np.ndarray,
    tallies: np.ndarray,
) -> int:
    """Draw each frame into its worker's slot, and run every detector while it is in cache."""
    queue, failures = np.array([0]), 0
    for i in prange(workers):
        slot = (np.intp(i), symbols[i], csi_errors[i])
        drawing = (source, Model(link, data, estimator, coding), threads, seed, start)
        detecting = detectors, settings, has_variances, may_diverge
        failures += _simulate_worker(queue, drawing, slots, slot, detecting, tallies)
    return failures
