"""Rounding down, flipping signs, and asking whether a condition holds anywhere."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ..compiler.jit import inline
from .casts import from_bits, to_bits
from .vector import Vector, call_llvm, full_like


@intrinsic
def floor(_: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return call_llvm(builder, f"llvm.floor.{value.llvm_name}", values[0].type, values)

    return value(value), lower


@inline
def times_sign(value: Vector, signed: Vector) -> Vector:
    """Negate the lanes in which `signed` has its sign bit set."""
    return from_bits(to_bits(value) ^ to_bits(signed) & to_bits(full_like(signed, -0.0)))


@intrinsic
def any_lane(_: Any, condition: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(condition.count))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(condition), lower
