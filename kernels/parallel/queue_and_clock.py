"""What the drivers' workers share: a queue of frames and a clock."""

import sys
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..simd.vector import call_llvm

_C11_CLOCK = "_timespec64_get" if sys.platform == "win32" else "timespec_get"


@intrinsic
def take_next(_: Any, counter: Any) -> Any:
    """Return counter[0] and increment it, atomically: a slowed core just takes fewer frames."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = context.make_array(counter)(context, builder, values[0]).data
        return builder.atomic_rmw("add", pointer, ir.IntType(64)(1), "monotonic")

    return types.int64(counter), lower


@intrinsic
def nanoseconds(_: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        int64, time_utc = ir.IntType(64), cgutils.int32_t(1)
        timespec = cgutils.alloca_once(builder, ir.LiteralStructType([int64, int64]), zfill=True)
        call_llvm(builder, _C11_CLOCK, cgutils.int32_t, [timespec, time_utc])
        seconds, rest = (builder.extract_value(builder.load(timespec), i) for i in range(2))
        return builder.add(builder.mul(seconds, int64(10**9)), rest)

    return types.int64(), lower
