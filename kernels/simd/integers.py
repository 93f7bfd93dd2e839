"""Operations on vectors of small integers, each of which is one instruction on most CPUs."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .vector import VectorType, broadcast, call_llvm


@intrinsic
def magnitude(_: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        name = f"llvm.abs.{value.llvm_name}"
        return call_llvm(builder, name, values[0].type, [values[0], cgutils.false_bit])

    return value(value), lower


@intrinsic
def equal(_: Any, left: Any, right: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.icmp_unsigned("==", *values)

    return VectorType(types.boolean, left.count)(left, right), lower


@intrinsic
def excess(_: Any, value: Any, over: Any) -> Any:
    """max(value − over, 0), of unsigned lanes."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = values[0], broadcast(context, builder, values[1], over, value)
        return call_llvm(builder, f"llvm.usub.sat.{value.llvm_name}", values[0].type, operands)

    return value(value, over), lower


@intrinsic
def mean_rounded_up(_: Any, left: Any, right: Any) -> Any:
    """⌈(left + right)/2⌉, of unsigned lanes."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wide = ir.VectorType(ir.IntType(2 * left.element.bitwidth), left.count)
        one = ir.Constant(wide, [1] * left.count)
        operands = values[0], broadcast(context, builder, values[1], right, left)
        both = builder.add(*(builder.zext(operand, wide) for operand in operands))
        return builder.trunc(builder.lshr(builder.add(both, one), one), values[0].type)

    return left(left, right), lower


@intrinsic
def sign_bits(_: Any, value: Any) -> Any:
    """One word whose bit i is set if lane i is negative."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        negative = builder.icmp_signed("<", values[0], ir.Constant(values[0].type, None))
        return builder.zext(builder.bitcast(negative, ir.IntType(value.count)), ir.IntType(64))

    return types.uint64(value), lower
