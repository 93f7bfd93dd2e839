"""Sharing the work on one frame among threads.

A kernel binds a task to its arguments, and `share` calls it once for each index. Tasks write to
places of their own, so the result is the same whichever thread runs which.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import prange, types
from numba.core import cgutils
from numba.extending import intrinsic

from ..compiler.jit import addressable, call_address, leaf
from .queue_and_clock import claims


class FrameThreads(NamedTuple):
    size: int
    spread: int  # the address of `spread`; one thread needs none


FRAME_THREADS = types.NamedUniTuple(types.int64, 2, FrameThreads)
ALONE = FrameThreads(1, 0)

# The addresses of a C function (thread, index, arguments), and of its arguments.
Job = tuple[int, int]
_JOB = types.UniTuple(types.int64, 2)
_INT = ir.IntType(64)
_TASK = ir.FunctionType(ir.VoidType(), [_INT] * 3)
# Each thread's queue has a cache line to itself.
_QUEUE_STRIDE = 16


@intrinsic
def bind(typing: Any, task: Any, arguments: Any) -> Any:
    """A job that calls `task(thread, index, *arguments)`, until the binding function returns."""
    called = task.get_call_type(typing, (types.int64, types.int64, *arguments), {})
    compiled = task.dispatcher.overloads[called.args]

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # Reference counts would free the arrays before the job ran; a task cannot report failure.
        if context.enable_nrt or task.dispatcher.targetoptions.get("_nrt", True):
            raise TypeError("a task, and the function that binds it, must both be leaves")
        context.add_linking_libs([compiled.library])
        packed = cgutils.alloca_once_value(builder, values[1])
        function = ir.Function(builder.module, _TASK, builder.module.get_unique_name("task"))
        function.linkage = "internal"
        body = ir.IRBuilder(function.append_basic_block())
        thread, index, address = function.args
        unpacked = cgutils.unpack_tuple(body, body.load(body.inttoptr(address, packed.type)))
        context.call_internal_no_propagate(
            body, compiled.fndesc, called, [thread, index, *unpacked]
        )
        body.ret_void()
        addresses = [builder.ptrtoint(pointer, _INT) for pointer in (function, packed)]
        return context.make_tuple(builder, _JOB, addresses)

    return _JOB(task, arguments), lower


@intrinsic
def _run(_: Any, job: Any, thread: Any, index: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        function, arguments = cgutils.unpack_tuple(builder, values[0])
        builder.call(builder.inttoptr(function, _TASK.as_pointer()), [*values[1:], arguments])
        return context.get_dummy_value()

    return types.none(job, types.int64, types.int64), lower


@leaf
def _work_through(queues: np.ndarray, thread: int, job: Job) -> None:
    """Start on one's own share, whose data is still in this core's cache, then help the others."""
    for offset in range(len(queues)):
        queue = queues[(thread + offset) % len(queues)]
        for index in claims(queue, queue[1]):
            _run(job, thread, index)


_SPREAD = types.boolean(types.int64, types.int64, types.int64, _JOB)


@addressable(lambda _: _SPREAD, parallel=True)
def spread(size: int, start: int, stop: int, job: Job) -> bool:
    queues = np.empty((size, _QUEUE_STRIDE), np.int64)
    for thread in range(size):
        queues[thread, 0] = start + (stop - start) * thread // size
        queues[thread, 1] = start + (stop - start) * (thread + 1) // size
    for thread in prange(size):
        _work_through(queues, np.int64(thread), job)
    return True


@intrinsic
def _call_spread(_: Any, address: Any, size: Any, start: Any, stop: Any, job: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return call_address(context, builder, _SPREAD, values[0], values[1:])

    return types.boolean(address, *_SPREAD.args), lower


@leaf
def share(threads: FrameThreads, start: int, stop: int, job: Job) -> None:
    """Run the job for each index from `start` to `stop` − 1, in any order."""
    size = min(threads.size, stop - start)
    if size < 2 or not _call_spread(threads.spread, size, start, stop, job):
        for index in range(start, stop):
            _run(job, 0, index)
