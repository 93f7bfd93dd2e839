"""Gray square QAM of unit mean power, labelled as in 3GPP TS 38.211.

Each real dimension has `side` levels, numbered from the most positive down.
"""

import math

import numpy as np
from numba import types

from ..compiler.jit import entry, inline, leaf, reads, writes
from ..simd.casts import convert
from ..simd.complex_lanes import interleave, swap_parts
from ..simd.load_store import load_within, span, store_within, zero_vector
from ..simd.vector import Vector, count_ones, fma, total, where
from .random_numbers import LANES, Key, philox


@leaf
def half_spacing(side: int) -> float:
    return math.sqrt(1.5 / (side * side - 1))


@leaf
def outer_amplitude(side: int) -> float:
    return (side - 1) * half_spacing(side)


@inline
def _amplitude(level: Vector, side: int, like: np.ndarray) -> Vector:
    return convert(side - 1 - 2 * level, like) * half_spacing(side)


@inline
def nearest_label(x: Vector, side: int) -> Vector:
    # Slicing |x| keeps the boundary at zero exact, and labels mirror about it.
    half = side // 2
    ring = convert(min(abs(x) * (0.5 / half_spacing(side)), half - 1), np.int32)
    from_edge = half - 1 - ring
    label = from_edge ^ (from_edge >> 1) ^ (half - 1)
    return where(x < 0.0, label | half, label)


@leaf
def fill_symbols(key: Key, row: int, side: int, out: np.ndarray) -> None:
    """Fill a complex row with equally likely symbols."""
    for i in range(0, out.size, 2 * LANES):
        w0, w1, w2, w3 = philox(key, row, i // 2)
        for start, words in (i, interleave(w0, w1)), (i + LANES, interleave(w2, w3)):
            level = convert(words & (side - 1), np.int32)
            store_within(out, start, _amplitude(level, side, out))


@leaf
def count_errors(estimate: np.ndarray, sent: np.ndarray, side: int) -> tuple[int, int, float]:
    """Bit errors, symbol errors and Σ|estimate − sent|² over (K, V) arrays."""
    bit_errors, symbol_errors, error_energy = 0, 0, 0.0
    for user in range(sent.shape[0]):
        energy = convert(zero_vector(sent), np.float64)
        bits = symbols = convert(energy, np.int64)
        for v in range(0, sent.shape[1], span(sent)):
            x, truth = load_within(estimate, (user, v)), load_within(sent, (user, v))
            wrong = count_ones(nearest_label(x, side) ^ nearest_label(truth, side))
            bits += convert(wrong, np.int64)
            symbols += convert(min(wrong | swap_parts(wrong), 1), np.int64)
            error = convert(x - truth, np.float64)
            energy = fma(error, error, energy)
        bit_errors += total(bits)
        symbol_errors += total(symbols) // 2
        error_energy += total(energy)
    return bit_errors, symbol_errors, error_energy


@entry(lambda real: types.none(reads(real, 1), types.int64, writes(types.int32, 1)))
def fill_labels(amplitudes: np.ndarray, side: int, labels: np.ndarray) -> None:
    for i in range(0, amplitudes.size, span(amplitudes)):
        store_within(labels, i, nearest_label(load_within(amplitudes, i), side))


@entry(lambda real: types.none(reads(types.int32, 1), types.int64, writes(real, 1)))
def fill_amplitudes(labels: np.ndarray, side: int, amplitudes: np.ndarray) -> None:
    for i in range(0, labels.size, span(labels)):
        level = load_within(labels, i) ^ (side // 2 - 1)
        for shift in 1, 2, 4:  # undo the Gray code
            level ^= level >> shift
        store_within(amplitudes, i, _amplitude(level, side, amplitudes))
