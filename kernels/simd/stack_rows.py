"""Scratch on the stack, for kernels that may not allocate."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from .vector import VECTOR_BYTES

# A whole number of vectors in any type, and few enough to stay in the first cache.
STACK_ROW = 128


@intrinsic
def stack_row(_: Any, like: Any) -> Any:
    """An aligned row of the array's type, which lasts until the calling function returns."""
    row = types.Array(like.dtype, 1, "C")

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        element = context.get_data_type(like.dtype)
        with builder.goto_entry_block():
            data = builder.alloca(element, size=STACK_ROW)
        data.align, size = VECTOR_BYTES, cgutils.intp_t(context.get_abi_sizeof(element))
        array = context.make_array(row)(context, builder)
        populate_array(array, data, [cgutils.intp_t(STACK_ROW)], [size], size, meminfo=None)
        return array._getvalue()  # noqa: SLF001

    return row(like), lower
