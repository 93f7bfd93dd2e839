"""Executing FFTW plans from compiled code. The transforms are unnormalised, as FFTW's are."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..compiler.jit import inline

# Antennas that stream through the cache together; a plan transforms this many scratch rows.
BLOCK = 4


class Plans(NamedTuple):
    """Addresses of FFTW's new-array execute function and of two out-of-place plans."""

    execute: int
    forward: int
    inverse: int


@intrinsic
def transform_at(
    _: Any, execute: Any, plan: Any, source: Any, start: Any, target: Any, to: Any
) -> Any:
    """Run a plan between flat positions in two scratch arrays, leaving the source intact."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = cgutils.voidptr_t
        function_type = ir.FunctionType(ir.VoidType(), [pointer] * 3)
        data = [
            builder.gep(context.make_array(kind)(context, builder, array).data, [position])
            for kind, array, position in ((source, *values[2:4]), (target, *values[4:]))
        ]
        function = builder.inttoptr(values[0], function_type.as_pointer())
        rows = [builder.bitcast(each, pointer) for each in data]
        builder.call(function, [builder.inttoptr(values[1], pointer), *rows])
        return context.get_dummy_value()

    return types.none(execute, plan, source, types.intp, target, types.intp), lower


@inline
def transform(execute: int, plan: int, source: np.ndarray, target: np.ndarray) -> None:
    transform_at(execute, plan, source, 0, target, 0)
