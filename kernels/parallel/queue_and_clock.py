"""What the drivers' workers share: a queue of frames and a clock."""

import sys
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import intrinsic, lower_builtin, models, register_model

from ..compiler.allocation import empty
from ..compiler.jit import kernel
from ..simd.vector import call_llvm

_C11_CLOCK = "_timespec64_get" if sys.platform == "win32" else "timespec_get"


class _Claims(types.SimpleIteratorType):
    def __init__(self) -> None:
        super().__init__("claims", types.int64)


@register_model(_Claims)
class _ClaimsModel(models.StructModel):
    def __init__(self, manager: Any, kind: _Claims) -> None:
        members = [("counter", types.CPointer(types.int64)), ("stop", types.int64)]
        super().__init__(manager, kind, members)


@kernel
def new_queue() -> np.ndarray:
    queue = empty(1, np.int64)
    queue[0] = 0
    return queue


@intrinsic
def claims(_: Any, queue: Any, stop: Any) -> Any:
    """Iterate over the numbers from queue[0] up to `stop` that no other thread takes first.

    So a slowed core just takes fewer.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        counter = context.make_array(queue)(context, builder, values[0]).data
        return cgutils.pack_struct(builder, [counter, values[1]])

    return _Claims()(queue, types.int64), lower


@lower_builtin("iternext", _Claims)
@iternext_impl(RefType.UNTRACKED)
def _claim_next(context: Any, builder: Any, signature: Any, values: Any, result: Any) -> None:
    counter, stop = cgutils.unpack_tuple(builder, values[0], 2)
    number = builder.atomic_rmw("add", counter, ir.IntType(64)(1), "monotonic")
    result.set_valid(builder.icmp_signed("<", number, stop))
    result.yield_(number)


@intrinsic
def nanoseconds(_: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        int64, time_utc = ir.IntType(64), cgutils.int32_t(1)
        timespec = cgutils.alloca_once(builder, ir.LiteralStructType([int64, int64]), zfill=True)
        call_llvm(builder, _C11_CLOCK, cgutils.int32_t, [timespec, time_utc])
        seconds, rest = (builder.extract_value(builder.load(timespec), i) for i in range(2))
        return builder.add(builder.mul(seconds, int64(10**9)), rest)

    return types.int64(), lower
