"""Taking a user's frames from a queue. Many may share one channel, given as a response or as taps.

A worker readies a channel each time that it comes to one, so a channel's frames run in a row.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types

from ..compiler.jit import kernel, leaf, reads, writes
from ..compiler.views import returns_view
from ..parallel.threads_per_frame import FRAME_THREADS, FrameThreads, bind, share
from ..passes.antenna_groups import Workspace, group_bounds, workspace
from ..passes.channel_memo import forget
from ..passes.channel_operator import call_pack
from ..passes.frame import Frame
from ..passes.frame_stack import FrameStack, frame_from, stack_type


class Jobs(NamedTuple):
    frames: np.ndarray  # the order to run them in
    channels: np.ndarray  # the channel of each of those
    memos: np.ndarray  # a row for each worker


JOBS = types.NamedTuple((*[reads(types.int64, 1)] * 2, writes(types.float64, 2)), Jobs)


def driver_signature(complex_: Any, *others: Any) -> Any:
    """(workers, threads, frames, jobs, others). It returns how many workers ran out of memory."""
    return types.int64(types.int64, FRAME_THREADS, stack_type(complex_), JOBS, *others)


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


@returns_view
def frame_of_job(stack: FrameStack, jobs: Jobs, job: int, worker: int) -> Frame:
    channel = jobs.channels[job]
    response = _response_of(stack, channel, worker)
    return frame_from(stack, jobs.frames[job], response, channel, jobs.memos[worker])
