"""Detecting a user's frames."""

from typing import Any

import numpy as np
from numba import prange, types

from ..compiler.jit import driver, kernel, reads, writes
from ..parallel.queue_and_clock import take_next
from ..parallel.threads_per_frame import FrameThreads
from ..passes.frame import Output, call_detector
from ..passes.frame_stack import FrameStack
from .given_frames import Jobs, driver_signature, frame_of_job, ready_channel


@kernel
def _detect_worker(
    queue: np.ndarray, worker: int, threads: FrameThreads, frames: FrameStack, jobs: Jobs, rest: Any
) -> int:
    (detector, settings, estimates, variances), last = rest, np.intp(-1)
    while True:
        job = take_next(queue)
        if job >= len(estimates):
            break
        frame, i = frame_of_job(frames, jobs, job, worker), jobs.frames[job]
        ready_channel(frame, threads, jobs, job, last)
        out, last = Output(estimates[i], variances[i]), job
        if not call_detector(detector, (frame, threads, settings, out)):
            return 1
    return 0


def _signature(complex_: Any) -> Any:
    outputs = writes(complex_, 4), writes(types.float64, 3)
    return driver_signature(complex_, types.int64, reads(types.float64, 1), *outputs)


@driver(_signature)
def detect_frames(
    workers: int,
    threads: FrameThreads,
    frames: FrameStack,
    jobs: Jobs,
    detector: int,
    settings: np.ndarray,
    estimates: np.ndarray,
    variances: np.ndarray,
) -> int:
    queue, failures = np.array([0]), 0
    for worker in prange(workers):
        rest = detector, settings, estimates, variances
        failures += _detect_worker(queue, np.intp(worker), threads, frames, jobs, rest)
    return failures
