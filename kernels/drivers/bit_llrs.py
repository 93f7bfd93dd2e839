"""Bit log-likelihood ratios of a batch of frames that have been detected."""

from typing import Any

import numpy as np
from numba import prange, types

from ..compiler.jit import driver, kernel, writes
from ..detectors.bit_ratios import call_ratios
from ..parallel.queue_and_clock import take_next
from ..parallel.threads_per_frame import FRAME_THREADS, FrameThreads
from ..passes.frame import Output
from ..passes.frame_stack import FrameStack, frame_at, stack_type

_INT = types.int64


@kernel
def _ratios_worker(
    queue: np.ndarray,
    threads: FrameThreads,
    address: int,
    frames: FrameStack,
    estimates: np.ndarray,
    variances: np.ndarray,
    ratios: np.ndarray,
) -> int:
    while True:
        i = take_next(queue)
        if i >= len(ratios):
            return 0
        out = Output(estimates[i], variances[i])
        if not call_ratios(address, (frame_at(frames, i), threads, out, ratios[i])):
            return 1


def _signature(complex_: Any) -> Any:
    arrays = writes(complex_, 4), writes(types.float64, 3), writes(complex_.underlying_float, 3)
    return _INT(_INT, FRAME_THREADS, _INT, stack_type(complex_), *arrays)


@driver(_signature)
def fill_ratios(
    workers: int,
    threads: FrameThreads,
    address: int,
    frames: FrameStack,
    estimates: np.ndarray,
    variances: np.ndarray,
    ratios: np.ndarray,
) -> int:
    """Run `bit_ratios`, at `address`, on each frame. Return how many workers ran out of memory."""
    queue, failures = np.array([0]), 0
    for _ in prange(workers):
        failures += _ratios_worker(queue, threads, address, frames, estimates, variances, ratios)
    return failures
