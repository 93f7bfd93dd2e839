"""The log-likelihood of given estimates."""

from typing import Any

import numpy as np
from numba import prange, types

from ..compiler.jit import driver, kernel, reads, writes
from ..parallel.queue_and_clock import take_next
from ..parallel.threads_per_frame import FrameThreads
from ..passes.antenna_groups import workspace
from ..passes.antenna_passes import log_likelihood
from ..passes.frame_stack import FrameStack
from ..simd.scratch_rows import scratch, set_scaled
from .given_frames import Jobs, driver_signature, frame_of_job, ready_channel


@kernel
def _score_worker(
    queue: np.ndarray, worker: int, threads: FrameThreads, frames: FrameStack, jobs: Jobs, rest: Any
) -> None:
    (estimates, out), last = rest, np.intp(-1)
    x = scratch(estimates.shape[2], estimates.shape[3], estimates.dtype)
    while True:
        job = take_next(queue)
        if job >= len(out):
            break
        frame, i = frame_of_job(frames, jobs, job, worker), jobs.frames[job]
        ready_channel(frame, threads, jobs, job, last)
        work, last = workspace(frame, threads), job
        for slot in range(out.shape[1]):
            set_scaled(x, 1.0, estimates[i, slot])
            out[i, slot] = log_likelihood(frame, work, x, frame.noise_var)


@driver(lambda complex_: driver_signature(complex_, reads(complex_, 4), writes(types.float64, 2)))
def fill_log_likelihoods(
    workers: int,
    threads: FrameThreads,
    frames: FrameStack,
    jobs: Jobs,
    estimates: np.ndarray,
    out: np.ndarray,
) -> int:
    """Score estimates (F, S, K, V) against their frames, into (F, S)."""
    queue = np.array([0])
    for worker in prange(workers):
        _score_worker(queue, np.intp(worker), threads, frames, jobs, (estimates, out))
    return 0
