"""The driver that draws a link's frames, and runs any detectors on each while it is in cache.

Workers take frames from a queue and write to that frame's places alone, so no result depends on
their number. A lone worker may instead share each frame among threads.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import prange, types

from ..compiler.jit import driver, kernel, reads, writes
from ..compiler.named_fields import record_type
from ..detectors.channel_estimate import Estimator
from ..measurements.tally import MEASURE, TALLY
from ..numerics.overshoot import ITERATES, has_overshot
from ..parallel.queue_and_clock import claims, nanoseconds
from ..parallel.threads_per_frame import FRAME_THREADS, FrameThreads
from ..passes.frame import Output, call_detector
from ..passes.frame_stack import FrameStack, frame_at, stack_type
from ..sources.coding import Coding
from ..sources.model import ChannelData, Model, Uplink, call_source, model_type
from .counting import count

_INT, _FLOAT = types.int64, types.float64


class Contender(NamedTuple):
    kernel: int  # the detector's address
    counted: int  # how many of its last iterates get a tally
    has_variances: bool
    is_watched: bool  # for divergence


@kernel
def _work(queue: np.ndarray, worker: int, drawing: Any, buffers: Any, detecting: Any) -> int:
    source, model, threads, seed, start = drawing
    frames, symbols, csi_errors = buffers
    contenders, settings, measures, tallies, sums = detecting
    _, users, subcarriers = symbols.shape
    estimates = np.empty((max(ITERATES, tallies.shape[2]), users, subcarriers), symbols.dtype)
    variances, counting = np.empty((users + 1, subcarriers)), (model.coding, seed, measures)
    has_ratios = model.coding.decoder != 0
    for measure in measures:
        has_ratios |= measure.ratios != 0
    for i in claims(queue, tallies.shape[1]):
        began, own = nanoseconds(), worker if len(contenders) else i
        frame, sent, csi_error = frame_at(frames, own), symbols[own], csi_errors[own]
        if not call_source(source, (model, threads, seed, start + i, frame, sent, csi_error)):
            return 1
        drawing_share = (nanoseconds() - began) / len(contenders)
        for d in range(len(contenders)):
            began, each = nanoseconds(), contenders[d]
            iterates = estimates[: ITERATES if each.is_watched else each.counted]
            has_use = each.has_variances and has_ratios
            out, own_tallies = Output(iterates, variances[: (users + 1) * has_use]), tallies[d, i]
            if not call_detector(each.kernel, (frame, threads, settings[d], out)):
                return 1
            filled = own_tallies[: each.counted], sums[d, i]
            if not count(counting, start + i, frame, threads, out, (sent, csi_error[0]), *filled):
                return 1
            tally = own_tallies[0]
            if each.is_watched and tally.symbol_errors:
                tally.has_diverged = has_overshot(iterates, sent, tally.error_energy)
            tally.nanoseconds = nanoseconds() - began + drawing_share
    return 0


def _signature(complex_: Any) -> Any:
    buffers = stack_type(complex_), writes(complex_, 3), writes(_FLOAT, 2)
    detecting = reads(record_type(Contender), 1), reads(_FLOAT, 2), reads(MEASURE, 1)
    drawing, filled = (*model_type(complex_), _INT, _INT), (writes(TALLY, 3), writes(_FLOAT, 5))
    return _INT(_INT, FRAME_THREADS, _INT, *drawing, *buffers, *detecting, *filled)


@driver(_signature)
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
    frames: FrameStack,
    symbols: np.ndarray,
    csi_errors: np.ndarray,
    contenders: np.ndarray,
    settings: np.ndarray,
    measures: np.ndarray,
    tallies: np.ndarray,
    sums: np.ndarray,
) -> int:
    """Fill (detectors, F, iterates) tallies and their sums. Return the workers that lacked memory.

    Each worker has a buffer of its own. With no detectors each frame has one, and stays there.
    """
    queue, failures = np.array([0]), 0
    for worker in prange(workers):
        drawing = source, Model(link, data, estimator, coding), threads, seed, start
        detecting = contenders, settings, measures, tallies, sums
        buffers = frames, symbols, csi_errors
        failures += _work(queue, np.intp(worker), drawing, buffers, detecting)
    return failures
