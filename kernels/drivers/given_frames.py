"""The driver on a user's frames. Many may share one channel, given as a response or as taps.

A worker readies a channel each time that it comes to one, so a channel's frames run in a row. A job
is a stack of them, and the settings have a row for each frame of the largest, or else for every
frame, if each has a noise of its own.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import prange, types

from ..compiler.jit import driver, kernel, leaf, reads, writes
from ..detectors.bit_ratios import call_ratios
from ..measurements.tally import call_measurement
from ..parallel.queue_and_clock import claims, new_queue
from ..parallel.threads_per_frame import FRAME_THREADS, FrameThreads, bind, share
from ..passes.antenna_groups import Workspace, group_bounds, workspace
from ..passes.channel_memo import forget
from ..passes.channel_operator import call_pack
from ..passes.frame import Frame, Output, call_detector
from ..passes.frame_stack import FrameStack, frame_from, stack_type
from ..passes.stacks import in_form, stacked


class Jobs(NamedTuple):
    frames: np.ndarray  # the first of each job, in the order to run them in
    sizes: np.ndarray
    channels: np.ndarray
    memos: np.ndarray  # a row for each worker


class Stages(NamedTuple):
    """The addresses of what runs on each frame, in this order. Zero skips one."""

    detector: int = 0
    ratios: int = 0
    measurement: int = 0  # it runs on every iterate, and fills one sum


@leaf
def _pack_group(thread: int, group: int, frame: Frame, work: Workspace) -> None:
    form, time, spectra = frame.channel.form, work.times[thread], work.spectra[thread]
    start, stop = group_bounds(frame, group)
    for first in range(start, stop, form.tile):
        taps = frame.channel.taps[first : first + form.tile]
        call_pack(form.pack, (frame, first, taps, time, spectra))


@leaf
def _pack_groups(work: Workspace, arguments: Any) -> None:
    share(work.threads, np.intp(0), len(work.totals), bind(_pack_group, arguments))


@kernel
def ready_channel(frame: Frame, threads: FrameThreads, jobs: Jobs, job: int, last: int) -> None:
    """Unless the worker's `last` job, if it has had one, had the same channel."""
    if last < 0 or jobs.channels[last] != jobs.channels[job]:
        forget(frame.channel.memo)
        if len(frame.channel.taps):
            work = workspace(frame, threads)
            _pack_groups(work, (frame, work))


@leaf
def _response_of(stack: FrameStack, channel: int, worker: int) -> int:
    """Taps are packed into the worker's own response."""
    return worker if stack.taps.shape[1] else channel


@kernel
def _work(queue: np.ndarray, worker: int, threads: FrameThreads, given: Any, filled: Any) -> int:
    frames, jobs, stages, settings = given
    (estimates, variances, ratios, scores), last = filled, np.intp(-1)
    for job in claims(queue, len(jobs.frames)):
        first, size, channel = jobs.frames[job], jobs.sizes[job], jobs.channels[job]
        response = _response_of(frames, channel, worker)
        stack = frame_from(frames, first, response, channel, jobs.memos[worker])
        ready_channel(stack, threads, jobs, job, last)
        outs, last = Output(estimates[first], variances[first]), job
        formed = in_form(stack, frames.form[min(size, len(frames.form)) - 1])
        rows = settings[first if len(frames.noise_vars) > 1 else 0 :][:size]
        detecting = formed, threads, rows.reshape(rows.size), outs
        if stages.detector and not call_detector(stages.detector, detecting):
            return 1
        for i in range(first, first + size):
            frame, out = stacked(stack, i - first), stacked(outs, i - first)
            if stages.ratios and not call_ratios(stages.ratios, (frame, threads, out, ratios[i])):
                return 1
            for t in range(scores.shape[1]):
                iterate = Output(out.estimates[: t + 1], out.variances)
                arguments = frame, threads, iterate, out.estimates[t], np.intp(0), scores[i, t]
                if not call_measurement(stages.measurement, arguments):
                    return 1
    return 0


def _signature(complex_: Any) -> Any:
    whole, real = types.int64, types.float64
    jobs = types.NamedTuple((*[reads(whole, 1)] * 3, writes(real, 2)), Jobs)
    given = stack_type(complex_), jobs, types.NamedUniTuple(whole, 3, Stages), reads(real, 2)
    filled = writes(complex_, 4), writes(real, 3), writes(complex_.underlying_float, 3)
    return whole(whole, FRAME_THREADS, *given, *filled, writes(real, 4))


@driver(_signature)
def receive_frames(
    workers: int,
    threads: FrameThreads,
    frames: FrameStack,
    jobs: Jobs,
    stages: Stages,
    settings: np.ndarray,
    estimates: np.ndarray,
    variances: np.ndarray,
    ratios: np.ndarray,
    scores: np.ndarray,
) -> int:
    """Return how many workers ran out of memory."""
    queue, failures = new_queue(), 0
    for worker in prange(workers):
        given, filled = (frames, jobs, stages, settings), (estimates, variances, ratios, scores)
        failures += _work(queue, np.intp(worker), threads, given, filled)
    return failures
