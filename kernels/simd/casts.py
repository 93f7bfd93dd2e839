"""Moving vectors between element types, and choosing constants by precision."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from .vector import VectorType


def lane_type(like: Any) -> Any:
    """The real type behind a NumPy scalar class, an array or a vector."""
    element = like.element if isinstance(like, VectorType) else like.dtype
    return getattr(element, "underlying_float", element)


@intrinsic
def convert(_: Any, vector: Any, like: Any) -> Any:
    """Convert each lane to the type of `like`. Floats become integers by truncation."""
    result = VectorType(lane_type(like), vector.count)
    source, target = vector.element, result.element

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        widens = target.bitwidth > source.bitwidth
        if source == target:
            return values[0]
        if vector.is_float and result.is_float:
            cast = builder.fpext if widens else builder.fptrunc
        elif vector.is_float:
            cast = builder.fptosi
        elif result.is_float:
            cast = builder.sitofp if source.signed else builder.uitofp
        else:
            cast = builder.zext if widens else builder.trunc
        return cast(values[0], context.get_value_type(result))

    return result(vector, like), lower


def _reinterpret(vector: Any, prefix: str) -> Any:
    result = VectorType(getattr(types, f"{prefix}{vector.element.bitwidth}"), vector.count)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(result))

    return result(vector), lower


@intrinsic
def to_bits(_: Any, vector: Any) -> Any:
    return _reinterpret(vector, "int")


@intrinsic
def from_bits(_: Any, vector: Any) -> Any:
    return _reinterpret(vector, "float")


@intrinsic
def by_precision(_: Any, like: Any, single: Any, double: Any) -> Any:
    """Choose `single` if `like` holds float32, else `double`, at compile time."""
    chosen = 1 if lane_type(like) == types.float32 else 2
    arguments = (like, single, double)
    return arguments[chosen](*arguments), lambda context, builder, signature, values: values[chosen]
