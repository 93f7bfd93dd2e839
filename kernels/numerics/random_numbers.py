"""Counter-based random numbers: Philox4x32-10 (Salmon et al., SC 2011), then Box-Muller.

The seed is the key, and the counter is (block, row, frame, stream). Any row of any frame can so
be drawn alone, on any thread, and both precisions see the same values up to rounding.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ..compiler.jit import inline, leaf
from ..simd.casts import convert
from ..simd.complex_lanes import interleave
from ..simd.elementary import log, quarter_sine
from ..simd.load_store import load, span, store, store_within
from ..simd.vector import Vector, VectorType, fma, full_like, shuffle, sqrt, where

# Philox blocks computed at once. Each gives two complex values, LANES apart in the row.
LANES = 16
_WORD = 0xFFFFFFFF


class Key(NamedTuple):
    seed: int
    frame: int  # below 2^56: it shares two counter words with the stream
    stream: int


@intrinsic
def _lane_numbers(_: Any) -> Any:
    vector: Any = VectorType(types.uint64, LANES // 2)
    numbers = list(range(vector.count))
    return vector(), lambda context, *_: ir.Constant(context.get_value_type(vector), numbers)


@intrinsic
def _joined(_: Any, low: Any, high: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return shuffle(builder, values[0], values[1], range(2 * low.count))

    return VectorType(low.element, 2 * low.count)(low, high), lower


@inline
def _rounds(key: Key, row: int, first_block: int) -> tuple[Vector, Vector, Vector, Vector]:
    # 64-bit lanes hold both halves of each product; only their low halves are the state.
    c0 = _lane_numbers() + first_block
    c1, c2 = full_like(c0, row), full_like(c0, key.frame)
    c3 = full_like(c0, key.stream << 24 | key.frame >> 32)
    k0, k1 = key.seed, key.seed >> 32
    for _ in range(10):
        first, second = (c0 & _WORD) * 0xD2511F53, (c2 & _WORD) * 0xCD9E8D57
        c0, c1, c2, c3 = (second >> 32) ^ c1 ^ k0, second, (first >> 32) ^ c3 ^ k1, first
        k0, k1 = k0 + 0x9E3779B9, k1 + 0xBB67AE85
    word = np.uint32
    return convert(c0, word), convert(c1, word), convert(c2, word), convert(c3, word)


@inline
def philox(key: Key, row: int, first_block: int) -> tuple[Vector, Vector, Vector, Vector]:
    """The four 32-bit words of LANES consecutive blocks. Half at a time fit in the registers."""
    a, b = _rounds(key, row, first_block), _rounds(key, row, first_block + LANES // 2)
    return _joined(a[0], b[0]), _joined(a[1], b[1]), _joined(a[2], b[2]), _joined(a[3], b[3])


@inline
def box_muller(first: Vector, second: Vector, like: np.ndarray) -> tuple[Vector, Vector]:
    """Radii and directions of CN(0, 1): 40 bits of radius, which reach 7.5σ, and 24 of angle."""
    low_bits = convert(convert(second & 0xFF, np.int32), like) + 0.5
    uniform = fma(low_bits, 2.0**-40, convert(first, like) * 2.0**-32)
    # Staying below 1 keeps the radius, and so every channel tap, non-zero.
    radius = sqrt(-log(min(uniform, 1 - 2.0**-24)))
    turn = fma(convert(convert(second >> 9, np.int32), like), 2.0**-22, 2.0**-23 - 1)
    cosine = quarter_sine(1.0 - abs(turn))
    direction = interleave(where((second & 0x100) > 0, -cosine, cosine), quarter_sine(turn))
    return interleave(radius, radius), direction


@leaf
def fill_gaussian(key: Key, row: int, variance: float, out: np.ndarray) -> None:
    """Fill a complex row with CN(0, variance)."""
    for i in range(0, out.size, 2 * LANES):
        w0, w1, w2, w3 = philox(key, row, i // 2)
        for start, first, second in (i, w0, w1), (i + LANES, w2, w3):
            if start < out.size:
                radius, direction = box_muller(first, second, out)
                store_within(out, start, radius * math.sqrt(variance) * direction)


@leaf
def fill_polar(key: Key, row: int, polar: np.ndarray) -> None:
    """Fill two rows of scratch with what `scale_polar` turns into Gaussians of any variance."""
    for i in range(0, polar.shape[1], 2 * LANES):
        w0, w1, w2, w3 = philox(key, row, i // 2)
        for start, first, second in (i, w0, w1), (i + LANES, w2, w3):
            if start < polar.shape[1]:
                radius, direction = box_muller(first, second, polar)
                store(polar, (0, start), radius)
                store(polar, (1, start), direction)


@leaf
def scale_polar(polar: np.ndarray, variance: float, out: np.ndarray) -> None:
    """The very numbers that `fill_gaussian` gives."""
    for i in range(0, out.size, span(out)):
        store_within(out, i, load(polar, (0, i)) * math.sqrt(variance) * load(polar, (1, i)))
