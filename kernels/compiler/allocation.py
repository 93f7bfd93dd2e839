"""New arrays. `np.empty` would compile a function of its own for each shape and element type."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.npydecl import parse_dtype
from numba.extending import intrinsic
from numba.np.arrayobj import _empty_nd_impl


@intrinsic
def empty(_: Any, shape: Any, dtype: Any) -> Any:
    """`np.empty`, for sizes that are known not to be negative."""
    kinds = tuple(shape) if isinstance(shape, types.BaseTuple) else (shape,)
    result = types.Array(parse_dtype(dtype), len(kinds), "C")

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = values[:1] if kinds == (shape,) else cgutils.unpack_tuple(builder, values[0])
        sizes = [context.cast(builder, *x, types.intp) for x in zip(given, kinds, strict=True)]
        return _empty_nd_impl(context, builder, result, sizes)._getvalue()  # noqa: SLF001

    return result(shape, dtype), lower
