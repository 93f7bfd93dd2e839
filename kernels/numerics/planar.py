"""Complex matrix products in which each lane is a matrix of its own.

An item is a run of bins, held as one register of real parts and one of imaginary parts, so that a
product needs no shuffles. Lanes never meet, so the register's width changes no result. Positions
are flat, and count complex elements.
"""

from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from ..simd.casts import lane_type
from ..simd.vector import VECTOR_BYTES, VectorType, call_llvm, shuffle

_FEATURES = numba.config.CPU_FEATURES
if _FEATURES is None:
    _FEATURES = llvm.get_host_cpu_features().flatten()
_REGISTER_BYTES = 64 if "+avx512f" in _FEATURES else 32 if "+avx" in _FEATURES else 16
# Items that one product sums at once. With their operands they fill sixteen registers.
MOST_COLUMNS = 6
LOCAL_ITEMS = 256


def _register(array: Any) -> VectorType:
    lane = lane_type(array)
    return VectorType(lane, 8 * _REGISTER_BYTES // lane.bitwidth)


class _Items:
    """Emits loads and stores of one array's items, as pairs of registers."""

    def __init__(self, context: Any, builder: Any, kind: Any, array: Any) -> None:
        self.builder, self.vector = builder, _register(kind)
        self.type = context.get_value_type(self.vector)
        self.data = context.make_array(kind)(context, builder, array).data
        # Parts are gathered within each 16 bytes, which is one instruction on any CPU.
        count, unit = self.vector.count, 128 // self.vector.element.bitwidth
        halves = [start + side for start in range(0, count, unit) for side in (0, count)]
        reals = [half + lane for half in halves for lane in range(0, unit, 2)]
        self._planar_order = reals + [lane + 1 for lane in reals]

    def _pointers(self, position: Any) -> list[Any]:
        first = self.builder.bitcast(
            self.builder.gep(self.data, [position]), self.type.as_pointer()
        )
        return [first, self.builder.gep(first, [cgutils.intp_t(1)])]

    def _rearranged(self, pair: Any, order: list[int]) -> list[Any]:
        count = self.vector.count
        return [
            shuffle(self.builder, pair[0], pair[1], order[at : at + count]) for at in (0, count)
        ]

    def load(self, position: Any, is_interleaved: bool) -> list[Any]:
        pair = [self.builder.load(each, align=4) for each in self._pointers(position)]
        return self._rearranged(pair, self._planar_order) if is_interleaved else pair

    def store(self, position: Any, pair: Any, is_interleaved: bool) -> None:
        if is_interleaved:
            order = self._planar_order
            pair = self._rearranged(pair, sorted(range(len(order)), key=order.__getitem__))
        for value, pointer in zip(pair, self._pointers(position), strict=True):
            self.builder.store(value, pointer, align=4)

    def fma(self, a: Any, b: Any, c: Any) -> Any:
        return call_llvm(
            self.builder, f"llvm.fmuladd.{self.vector.llvm_name}", self.type, [a, b, c]
        )

    def prefetch(self, position: Any) -> None:
        for pointer in self._pointers(position)[: max(1, _REGISTER_BYTES // 32)]:
            line, flags = self.builder.bitcast(pointer, cgutils.voidptr_t), (0, 3, 1)
            call_llvm(
                self.builder,
                "llvm.prefetch.p0",
                ir.VoidType(),
                [line, *map(cgutils.int32_t, flags)],
            )


@intrinsic
def item_span(_: Any, array: Any) -> Any:
    """How many bins one item holds."""
    return types.intp(array), lambda *_: cgutils.intp_t(_register(array).count)


@intrinsic
def zero_item(_: Any, array: Any) -> Any:
    pair = types.UniTuple(_register(array), 2)
    return pair(array), lambda context, *_: ir.Constant(context.get_value_type(pair), None)


@intrinsic
def local_items(_: Any, like: Any) -> Any:
    """Room for LOCAL_ITEMS items, until the calling function returns."""
    result, size = types.Array(like.dtype, 1, "C"), LOCAL_ITEMS * _register(like).count

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(result)(context, builder)
        data = cgutils.alloca_once(builder, context.get_data_type(like.dtype), size)
        data.align, itemsize = VECTOR_BYTES, cgutils.intp_t(like.dtype.bitwidth // 8)
        populate_array(array, data, [cgutils.intp_t(size)], [itemsize], itemsize, None)
        return array._getvalue()  # noqa: SLF001

    return result(like), lower


def _loader(is_interleaved: bool) -> Any:
    def load(_: Any, array: Any, position: Any) -> Any:
        pair = types.UniTuple(_register(array), 2)

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            parts = _Items(context, builder, array, values[0]).load(values[1], is_interleaved)
            return context.make_tuple(builder, pair, parts)

        return pair(array, types.intp), lower

    return intrinsic(load)


def _storer(is_interleaved: bool) -> Any:
    def store(_: Any, array: Any, position: Any, pair: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            parts = cgutils.unpack_tuple(builder, values[2])
            _Items(context, builder, array, values[0]).store(values[1], parts, is_interleaved)
            return context.get_dummy_value()

        return types.none(array, types.intp, pair), lower

    return intrinsic(store)


load_item, store_item = _loader(False), _storer(False)
# These take an item from ordinary complex numbers, and put it back.
load_bins, store_bins = _loader(True), _storer(True)


def _keep_rolled(builder: Any) -> None:
    """Mark the loop just ended. Unrolling it would cost more in set-up than its few rounds save."""
    hint = builder.module.add_metadata(["llvm.loop.unroll.disable"])
    loop = ir.MDValue(builder.module, [hint], name=str(len(builder.module.metadata)))
    loop.operands = (loop, hint)
    builder.block.terminator.set_metadata("llvm.loop", loop)


def _emit_product(builder: Any, operands: list[Any], sizes: Any, is_adjoint: bool) -> None:
    (left, right, out), (rows, depth, count, ahead) = operands, sizes
    width = cgutils.intp_t(left[0].vector.count)

    def at(operand: Any, row: Any, column: Any) -> Any:
        _, corner, down, across = operand
        return builder.add(corner, builder.add(builder.mul(row, down), builder.mul(column, across)))

    columns = [cgutils.intp_t(column) for column in range(count)]
    fma, zero = left[0].fma, ir.Constant(left[0].type, None)
    with cgutils.for_range(builder, rows) as row:
        sums = [[cgutils.alloca_once_value(builder, zero) for _ in range(2)] for _ in columns]
        with cgutils.for_range(builder, depth) as term:
            a, b = left[0].load(at(left, row.index, term.index), is_adjoint)
            right[0].prefetch(
                at((None, ahead, builder.mul(depth, width), width), row.index, term.index)
            )
            for column, (real, imag) in zip(columns, sums, strict=True):
                c, d = right[0].load(at(right, term.index, column), False)
                d = builder.fneg(d) if is_adjoint else d
                builder.store(fma(builder.fneg(b), d, fma(a, c, builder.load(real))), real)
                builder.store(fma(a, d, fma(b, c, builder.load(imag))), imag)
            body = builder.block
        with builder.goto_block(body):
            _keep_rolled(builder)
        for column, pair in zip(columns, sums, strict=True):
            place, parts = at(out, row.index, column), list(map(builder.load, pair))
            if is_adjoint:
                parts = list(map(builder.fadd, out[0].load(place, False), parts))
            out[0].store(place, parts, not is_adjoint)


def _product(is_adjoint: bool) -> Any:
    def product(_: Any, left: Any, right: Any, out: Any, sizes: Any, ahead: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            operands = []
            for kind, value in zip((left, right, out), values, strict=False):
                array, *numbers = cgutils.unpack_tuple(builder, value)
                operands.append((_Items(context, builder, kind[0], array), *numbers))
            rows, depth, columns = cgutils.unpack_tuple(builder, values[3])
            for count in range(1, MOST_COLUMNS + 1):
                with builder.if_then(builder.icmp_signed("==", columns, cgutils.intp_t(count))):
                    _emit_product(builder, operands, (rows, depth, count, values[4]), is_adjoint)
            return context.get_dummy_value()

        return types.none(left, right, out, sizes, types.intp), lower

    return intrinsic(product)


# Both take (left, right, out, (rows, depth, columns), ahead), with at most MOST_COLUMNS columns. A
# matrix is (array, position, step down, step across). From `ahead` in the right array, they
# prefetch an item for each term. The first writes ordinary complex numbers. The second reads its
# left as such, conjugates its right, and adds to items.
set_product, add_conjugate_product = _product(False), _product(True)
