"""Bit log-likelihood ratios of a batch of frames that have been detected."""

from typing import Any

import numpy as np
from numba import prange, types

from ..compiler.jit import driver, kernel, writes
from ..detectors.bit_ratios import call_ratios
from ..parallel.queue_and_clock import take_next
from ..parallel.threads_per_frame import FrameThreads
from ..passes.frame import Output
from ..passes.frame_stack import FrameStack
from .given_frames import Jobs, driver_signature, frame_of_job, ready_channel


@kernel
def _ratios_worker(
    queue: np.ndarray, worker: int, threads: FrameThreads, frames: FrameStack, jobs: Jobs, rest: Any
) -> int:
    (address, estimates, variances, ratios), last = rest, np.intp(-1)
    while True:
        job = take_next(queue)
        if job >= len(ratios):
            break
        frame, i = frame_of_job(frames, jobs, job, worker), jobs.frames[job]
        ready_channel(frame, threads, jobs, job, last)
        out, last = Output(estimates[i], variances[i]), job
        if not call_ratios(address, (frame, threads, out, ratios[i])):
            return 1
    return 0


def _signature(complex_: Any) -> Any:
    arrays = writes(complex_, 4), writes(types.float64, 3), writes(complex_.underlying_float, 3)
    return driver_signature(complex_, types.int64, *arrays)


@driver(_signature)
def fill_ratios(
    workers: int,
    threads: FrameThreads,
    frames: FrameStack,
    jobs: Jobs,
    address: int,
    estimates: np.ndarray,
    variances: np.ndarray,
    ratios: np.ndarray,
) -> int:
    """Run `bit_ratios`, at `address`, on each frame."""
    queue, failures = np.array([0]), 0
    for worker in prange(workers):
        rest = address, estimates, variances, ratios
        failures += _ratios_worker(queue, np.intp(worker), threads, frames, jobs, rest)
    return failures
