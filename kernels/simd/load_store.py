"""Vector loads and stores along an array's last axis.

Complex arrays load as interleaved (real, imaginary) lanes. `load` and `store` touch a whole
vector, so they suit padded scratch; `load_within` and `store_within` stop at the row's end.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .casts import lane_type
from .vector import VECTOR_BYTES, VectorType, broadcast, call_llvm

WIDE = 2


def _vector_of(array: Any) -> VectorType:
    lane = lane_type(array)
    return VectorType(lane, 8 * VECTOR_BYTES // lane.bitwidth)


class _Access:
    """The address of one vector in an array, and how much of it lies within the row."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        array_type, index_type = signature.args[:2]
        self.context, self.builder = context, builder
        self.vector = signature.args[2] if len(values) > 2 else signature.return_type
        self.llvm_type = context.get_value_type(self.vector)
        self.alignment = self.vector.element.bitwidth // 8
        array = context.make_array(array_type)(context, builder, values[0])
        if isinstance(index_type, types.BaseTuple):
            indices = zip(cgutils.unpack_tuple(builder, values[1]), index_type, strict=True)
        else:
            indices = zip([values[1]], [index_type], strict=True)
        index = [context.cast(builder, *pair, types.intp) for pair in indices]
        item = cgutils.get_item_pointer(context, builder, array_type, array, index)
        self.pointer = builder.bitcast(item, self.llvm_type.as_pointer())
        left = builder.sub(builder.extract_value(array.shape, array_type.ndim - 1), index[-1])
        lanes_per_item = array_type.dtype.bitwidth // self.vector.element.bitwidth
        self.lanes_left = builder.mul(left, left.type(lanes_per_item))

    def branch_on_fit(self) -> Any:
        """Masked access is slow on some CPUs, so only a row's last vector takes it."""
        fits = self.builder.icmp_signed(">=", self.lanes_left, cgutils.intp_t(self.vector.count))
        return self.builder.if_else(fits, likely=True)

    def masked(self, operation: str, result: Any, before: list[Any], after: list[Any]) -> Any:
        counts = VectorType(types.int32, self.vector.count)
        limit = broadcast(self.context, self.builder, self.lanes_left, types.intp, counts)
        lanes = ir.Constant(limit.type, list(range(counts.count)))
        mask = self.builder.icmp_signed("<", lanes, limit)
        arguments = [*before, self.pointer, cgutils.int32_t(self.alignment), mask, *after]
        name = f"llvm.masked.{operation}.{self.vector.llvm_name}.p0"
        return call_llvm(self.builder, name, result, arguments)

    def load(self) -> Any:
        return self.builder.load(self.pointer, align=self.alignment)

    def store(self, value: Any) -> None:
        self.builder.store(value, self.pointer, align=self.alignment)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    return _vector_of(array)(array, index), lambda *lowering: _Access(*lowering).load()


@intrinsic
def load_wide(_: Any, array: Any, index: Any) -> Any:
    """Load WIDE vectors as one, to give a chain of dependent sums that many to work on at once."""
    vector: Any = VectorType(lane_type(array), WIDE * _vector_of(array).count)
    return vector(array, index), lambda *lowering: _Access(*lowering).load()


@intrinsic
def load_within(_: Any, array: Any, index: Any) -> Any:
    """Load a vector whose lanes beyond the row's end are zero."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        access = _Access(context, builder, signature, values)
        result = cgutils.alloca_once(builder, access.llvm_type)
        with access.branch_on_fit() as (whole, partial):
            with whole:
                builder.store(access.load(), result)
            with partial:
                zeros = ir.Constant(access.llvm_type, None)
                builder.store(access.masked("load", access.llvm_type, [], [zeros]), result)
        return builder.load(result)

    return _vector_of(array)(array, index), lower


def _store_signature(array: Any, index: Any, vector: Any) -> Any:
    if not array.mutable or vector.element != lane_type(array):
        raise TypeError(f"cannot store {vector} in {array}")
    return types.none(array, index, vector)


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _Access(context, builder, signature, values).store(values[2])
        return context.get_dummy_value()

    return _store_signature(array, index, vector), lower


@intrinsic
def store_within(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Store the lanes that lie within the row."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        access = _Access(context, builder, signature, values)
        with access.branch_on_fit() as (whole, partial):
            with whole:
                access.store(values[2])
            with partial:
                access.masked("store", ir.VoidType(), [values[2]], [])
        return context.get_dummy_value()

    return _store_signature(array, index, vector), lower


@intrinsic
def prefetch(_: Any, array: Any, position: Any) -> Any:
    """Ask for the line at a flat position to be brought into L2. Out of range, it does nothing."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        line = builder.bitcast(builder.gep(data, [values[1]]), cgutils.voidptr_t)
        for_reading, level_2, is_data = map(cgutils.int32_t, (0, 2, 1))
        call_llvm(builder, "llvm.prefetch.p0", ir.VoidType(), [line, for_reading, level_2, is_data])
        return context.get_dummy_value()

    return types.none(array, position), lower


@intrinsic
def span(_: Any, array: Any) -> Any:
    """How many of the array's elements one vector holds."""
    elements = 8 * VECTOR_BYTES // array.dtype.bitwidth
    return types.intp(array), lambda *_: cgutils.intp_t(elements)


@intrinsic
def zero_vector(_: Any, array: Any) -> Any:
    """Zeros of the type that loading from the array gives."""
    vector: Any = _vector_of(array)
    return vector(array), lambda context, *_: ir.Constant(context.get_value_type(vector), None)
