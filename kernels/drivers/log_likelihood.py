"""The log-likelihood of given estimates."""

from typing import Any

import numpy as np
from numba import prange, types

from ..compiler.jit import driver, kernel, reads, writes
from ..parallel.threads_per_frame import FRAME_THREADS, FrameThreads
from ..passes.antenna_groups import workspace
from ..passes.antenna_passes import log_likelihood
from ..passes.frame_stack import FrameStack, frame_at, stack_type
from ..simd.scratch_rows import scratch, set_scaled


@kernel
def _score_frame(
    frames: FrameStack, i: int, threads: FrameThreads, estimates: np.ndarray, out: np.ndarray
) -> None:
    frame = frame_at(frames, i)
    work = workspace(frame, threads)
    x = scratch(estimates.shape[1], estimates.shape[2], estimates.dtype)
    for slot in range(len(out)):
        set_scaled(x, 1.0, estimates[slot])
        out[slot] = log_likelihood(frame, work, x, frame.noise_var)


def _signature(complex_: Any) -> Any:
    estimates, out = reads(complex_, 4), writes(types.float64, 2)
    return types.none(types.int64, FRAME_THREADS, stack_type(complex_), estimates, out)


@driver(_signature)
def fill_log_likelihoods(
    workers: int, threads: FrameThreads, frames: FrameStack, estimates: np.ndarray, out: np.ndarray
) -> None:
    """Score estimates (F, S, K, V) against their frames, into (F, S)."""
    for i in prange(len(out)):
        _score_frame(frames, np.intp(i), threads, estimates[i], out[i])
