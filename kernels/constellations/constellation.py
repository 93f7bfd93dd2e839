"""What the engine asks of a constellation. Square QAM has a fast path, and any other the general.

Symbols are vectors of interleaved parts. A precision is 1/(the variance of a complex error), and
stands in both parts.
"""

from typing import Any

import numpy as np
from numba import types

from ..compiler.jit import entry, inline, leaf, reads, writes
from ..numerics.random_numbers import LANES, Key, philox
from ..simd.casts import convert
from ..simd.complex_lanes import full_complex, interleave, swap_parts
from ..simd.load_store import load, load_within, span, store, store_within, zero_vector
from ..simd.vector import Vector, count_ones, fma, full_like, total
from . import any_points, square
from .record import CONSTELLATION

# Annotates a record in a kernel.
Constellation = Any


@leaf
def is_real(constellation: Constellation) -> bool:
    return constellation.box.imag == 0


@inline
def telling_parts(constellation: Constellation, like: Vector) -> Vector:
    """Weights with a mean of 1, on the parts that carry bits."""
    return full_complex(like, 2 + 0j if is_real(constellation) else 1 + 1j)


@inline
def nearest_labels(constellation: Constellation, x: Vector) -> Vector:
    if constellation.side:
        return square.labels(constellation.side, x)
    return any_points.labels(constellation, x)


@inline
def nearest_points(constellation: Constellation, x: Vector) -> Vector:
    if constellation.side:
        return square.nearest(constellation.side, x)[1]
    return any_points.nearest(constellation, x, full_like(x, 1.0))[1]


@inline
def posterior(
    constellation: Constellation, estimate: Vector, precision: Vector
) -> tuple[Vector, Vector]:
    """The mean and the variance of each part of a symbol, given an estimate with Gaussian error."""
    if constellation.side:
        return square.posterior(constellation.side, estimate, precision)
    return any_points.posterior(constellation, estimate, precision)


@inline
def log_weight(
    constellation: Constellation, estimate: Vector, precision: Vector, shift: int, bit: int
) -> Vector:
    """ln Σ of the weights of the labels that have this bit, but for a term that all share."""
    if constellation.side:
        return square.log_weight(constellation.side, estimate, precision, shift, bit)
    return any_points.log_weight(constellation, estimate, precision, shift, bit)


@leaf
def near_points(constellation: Constellation, x: complex, out: np.ndarray) -> int:
    """Return how many points it has put in `out`, which has room for all. None is left out that
    lies within two spacings of the nearest.
    """
    if constellation.side:
        return square.near_points(constellation.side, x, out)
    return any_points.near_points(constellation, out)


@leaf
def denoise(
    constellation: Constellation, estimates: np.ndarray, variances: np.ndarray, means: np.ndarray
) -> None:
    """Fill `means`, and replace `variances` by each part's posterior variance."""
    for k in range(len(estimates)):
        for v in range(0, estimates.shape[1], span(estimates)):
            estimate, precision = load(estimates, (k, v)), 1.0 / load(variances, (k, v))
            mean, variance = posterior(constellation, estimate, precision)
            store(means, (k, v), mean)
            store(variances, (k, v), variance)


@leaf
def fill_symbols(constellation: Constellation, key: Key, row: int, out: np.ndarray) -> None:
    """Fill a complex row with equally likely symbols."""
    for i in range(0, out.size, 2 * LANES):
        w0, w1, w2, w3 = philox(key, row, i // 2)
        for start, words in (i, interleave(w0, w1)), (i + LANES, interleave(w2, w3)):
            if constellation.side:
                store_within(out, start, square.drawn(constellation.side, words, out))
            else:
                store_within(out, start, any_points.drawn(constellation, words, out))


@leaf
def count_errors(
    constellation: Constellation, estimate: np.ndarray, sent: np.ndarray
) -> tuple[int, int, float]:
    """Bit errors, symbol errors and Σ|estimate − sent|² over (K, V) arrays."""
    bit_errors, symbol_errors, error_energy = 0, 0, 0.0
    for user in range(sent.shape[0]):
        energy = convert(zero_vector(sent), np.float64)
        bits = symbols = convert(energy, np.int64)
        for v in range(0, sent.shape[1], span(sent)):
            x, truth = load_within(estimate, (user, v)), load_within(sent, (user, v))
            labels = nearest_labels(constellation, x), nearest_labels(constellation, truth)
            wrong = count_ones(labels[0] ^ labels[1])
            bits += convert(wrong, np.int64)
            symbols += convert(min(wrong | swap_parts(wrong), 1), np.int64)
            error = convert(x - truth, np.float64)
            energy = fma(error, error, energy)
        bit_errors += total(bits)
        symbol_errors += total(symbols) // 2
        error_energy += total(energy)
    return bit_errors, symbol_errors, error_energy


@leaf
def slice_row(constellation: Constellation, symbols: np.ndarray, labels: np.ndarray) -> None:
    """Fill two int32 for each symbol."""
    for v in range(0, len(symbols), span(symbols)):
        store_within(labels, 2 * v, nearest_labels(constellation, load_within(symbols, v)))


@entry(
    lambda complex_: types.none(reads(CONSTELLATION, 1), reads(complex_, 1), writes(types.int32, 1))
)
def fill_labels(constellation: np.ndarray, symbols: np.ndarray, labels: np.ndarray) -> None:
    slice_row(constellation[0], symbols, labels)
