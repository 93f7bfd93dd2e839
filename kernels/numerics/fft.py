"""Executing FFTW plans from compiled code. The transforms are unnormalised, as FFTW's are."""

from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

# Antennas that stream through the cache together; a plan transforms this many scratch rows.
BLOCK = 4


class Plans(NamedTuple):
    """Addresses of FFTW's new-array execute function and of two out-of-place plans."""

    execute: int
    forward: int
    inverse: int


PLANS = types.NamedUniTuple(types.int64, 3, Plans)


@intrinsic
def transform(_: Any, execute: Any, plan: Any, source: Any, target: Any) -> Any:
    """Run a plan from one (BLOCK, V) scratch array into another, leaving the source intact."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = cgutils.voidptr_t
        function_type = ir.FunctionType(ir.VoidType(), [pointer] * 3)
        data = [
            builder.bitcast(context.make_array(kind)(context, builder, array).data, pointer)
            for kind, array in zip((source, target), values[2:], strict=True)
        ]
        function = builder.inttoptr(values[0], function_type.as_pointer())
        builder.call(function, [builder.inttoptr(values[1], pointer), *data])
        return context.get_dummy_value()

    return types.none(execute, plan, source, target), lower
