"""Explicit SIMD vectors for Numba, in portable LLVM.

Operators work lane by lane. A scalar operand takes the vector's element type, so a Python float
never widens float32 code. Vectors are 64 bytes on every CPU (LLVM splits them to fit), so sums
run in the same order everywhere.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

VECTOR_BYTES = 64

# Annotates a vector inside a kernel; it has no Python counterpart.
Vector = Any


class VectorType(types.Type):
    def __init__(self, element: Any, count: int) -> None:
        self.element = element
        self.count = count
        super().__init__(f"Vector({element}, {count})")

    @property
    def is_float(self) -> bool:
        return isinstance(self.element, types.Float)

    @property
    def llvm_name(self) -> str:
        return f"v{self.count}{'f' if self.is_float else 'i'}{self.element.bitwidth}"


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        element = manager.lookup(vector.element).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.count))


def call_llvm(builder: Any, name: str, result: Any, arguments: Sequence[Any]) -> Any:
    function_type = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, function_type, name)
    return builder.call(function, arguments)


def shuffle(builder: Any, first: Any, second: Any, lanes: Sequence[int]) -> Any:
    order = ir.Constant(ir.VectorType(cgutils.int32_t, len(lanes)), list(lanes))
    return builder.shuffle_vector(first, second, order)


def broadcast(context: Any, builder: Any, value: Any, given: Any, vector: VectorType) -> Any:
    """Copy a scalar to every lane; a vector passes through."""
    if isinstance(given, VectorType):
        return value
    blank = ir.Constant(context.get_value_type(vector), None)
    scalar = context.cast(builder, value, given, vector.element)
    first = builder.insert_element(blank, scalar, cgutils.int32_t(0))
    return shuffle(builder, first, blank, [0] * vector.count)


def _common_type(operands: Sequence[Any]) -> VectorType | None:
    vectors = {operand for operand in operands if isinstance(operand, VectorType)}
    return vectors.pop() if len(vectors) == 1 else None


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Turn `emit(builder, vector type, *vectors)` into a lowering that accepts scalars too."""

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        vector = _common_type(signature.args)
        assert vector is not None
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, vector, *(broadcast(context, builder, *p, vector) for p in pairs))

    return lower


def _define(function: Any, emit: Callable[..., Any], compares: bool = False) -> None:
    def result_type(left: Any, right: Any) -> VectorType | None:
        vector = _common_type([left, right])
        return VectorType(types.boolean, vector.count) if vector and compares else vector

    type_callable(function)(lambda _: result_type)
    for operands in (
        (VectorType, VectorType),
        (VectorType, types.Number),
        (types.Number, VectorType),
    ):
        lower_builtin(function, *operands)(_lanewise(emit))


def _instruction(for_floats: str, for_integers: str) -> Callable[..., Any]:
    return lambda builder, vector, *operands: getattr(
        builder, for_floats if vector.is_float else for_integers
    )(*operands)


def _comparison(symbol: str) -> Callable[..., Any]:
    emit = _instruction("fcmp_ordered", "icmp_unsigned")
    return lambda builder, vector, left, right: emit(builder, vector, symbol, left, right)


def _choice(symbol: str) -> Callable[..., Any]:
    return lambda builder, vector, left, right: builder.select(
        _comparison(symbol)(builder, vector, left, right), left, right
    )


def _llvm_function(name: str) -> Callable[..., Any]:
    return lambda builder, vector, *operands: call_llvm(
        builder, f"llvm.{name}.{vector.llvm_name}", operands[0].type, operands
    )


for _name, _emit in {
    "add": _instruction("fadd", "add"),
    "sub": _instruction("fsub", "sub"),
    "mul": _instruction("fmul", "mul"),
    "truediv": _instruction("fdiv", "udiv"),
    "and": _instruction("and_", "and_"),
    "or": _instruction("or_", "or_"),
    "xor": _instruction("xor", "xor"),
    "lshift": _instruction("shl", "shl"),
    "rshift": _instruction("lshr", "lshr"),
}.items():
    _define(getattr(operator, f"__{_name}__"), _emit)
    _define(getattr(operator, f"__i{_name}__"), _emit)
_define(operator.lt, _comparison("<"), compares=True)
_define(operator.gt, _comparison(">"), compares=True)
_define(min, _choice("<"))
_define(max, _choice(">"))

for _function, _emit in (operator.neg, _instruction("fneg", "neg")), (abs, _llvm_function("fabs")):
    type_callable(_function)(lambda _: lambda value: _common_type([value]))
    lower_builtin(_function, VectorType)(_lanewise(_emit))


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, fused where the CPU can."""
    vector: Any = _common_type([a, b, c])
    return vector(a, b, c), _lanewise(_llvm_function("fmuladd"))


@intrinsic
def sqrt(_: Any, value: Any) -> Any:
    return value(value), _lanewise(_llvm_function("sqrt"))


@intrinsic
def count_ones(_: Any, value: Any) -> Any:
    return value(value), _lanewise(_llvm_function("ctpop"))


@intrinsic
def sign_bit(_: Any, value: Any) -> Any:
    """Whether each lane's sign is set. Choosing by it needs no comparison."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        integers = ir.VectorType(ir.IntType(value.element.bitwidth), value.count)
        bits = builder.bitcast(values[0], integers)
        return builder.icmp_signed("<", bits, ir.Constant(integers, None))

    return VectorType(types.boolean, value.count)(value), lower


@intrinsic
def where(_: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    vector: Any = _common_type([if_true, if_false])

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values[1:], signature.args[1:], strict=True)
        return builder.select(values[0], *(broadcast(context, builder, *p, vector) for p in pairs))

    return vector(condition, if_true, if_false), lower


@intrinsic
def full_like(_: Any, like: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return broadcast(context, builder, values[1], value, like)

    return like(like, value), lower


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum of the lanes, added pairwise."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sums, add = values[0], _instruction("fadd", "add")
        while (half := sums.type.count // 2) > 0:
            low = shuffle(builder, sums, sums, range(half))
            sums = add(builder, vector, low, shuffle(builder, sums, sums, range(half, 2 * half)))
        return builder.extract_element(sums, cgutils.int32_t(0))

    return vector.element(vector), lower
