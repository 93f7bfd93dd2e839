"""Numbers that Python hands to kernels, and that kernels read by name.

A `NamedTuple` class declares them once, for both sides.
"""

import functools
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

_TYPES = {int: types.int64, float: types.float64, bool: types.boolean}


@functools.cache
def record_dtype(declared: Any) -> np.dtype:
    return np.dtype(list(declared.__annotations__.items()), align=True)


def record_type(declared: Any) -> Any:
    """The type of a record with the class's fields. It travels as one pointer."""
    return numba.from_dtype(record_dtype(declared))


def as_record(values: NamedTuple) -> np.ndarray:
    """An array of one record, which `prange` accepts and its owner keeps alive."""
    return np.array([tuple(values)], record_dtype(type(values)))


@intrinsic
def read_settings(_: Any, values: Any, declared: Any) -> Any:
    """Turn a row of float64 back into the named tuple that it was made from."""
    fields = [_TYPES[each] for each in declared.instance_class.__annotations__.values()]
    result = types.BaseTuple.from_types(fields, declared.instance_class)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(values)(context, builder, arguments[0]).data
        numbers = (
            builder.load(builder.gep(data, [context.get_constant(types.intp, i)]))
            for i in range(len(fields))
        )
        pairs = zip(numbers, fields, strict=True)
        items = [context.cast(builder, number, types.float64, field) for number, field in pairs]
        return context.make_tuple(builder, result, items)

    return result(values, declared), lower
