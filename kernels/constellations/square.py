"""The fast path: Gray square QAM of unit mean power, one axis at a time.

Each axis has `side` levels, labelled as in 3GPP TS 38.211.
"""

import math

import numpy as np

from ..compiler.jit import inline, leaf
from ..simd.casts import by_precision, convert
from ..simd.elementary import exp_negative, log
from ..simd.vector import Vector, fma, full_like, total, where

# Weights stop falling here, so that their products are never subnormal.
_LEAST_WEIGHT = 1e-18
# The levels either side of the nearest that count as near.
_NEAR = 2


@leaf
def _half_spacing(side: int) -> float:
    return math.sqrt(1.5 / (side * side - 1))


@inline
def drawn(side: int, words: Vector, like: np.ndarray) -> Vector:
    return convert(side - 1 - 2 * convert(words & (side - 1), np.int32), like) * _half_spacing(side)


@inline
def labels(side: int, x: Vector) -> Vector:
    # Slicing |x| keeps the boundary at zero exact, and labels mirror about it.
    half = side // 2
    ring = convert(min(abs(x) * (0.5 / _half_spacing(side)), half - 1), np.int32)
    from_edge = half - 1 - ring
    label = from_edge ^ (from_edge >> 1) ^ (half - 1)
    return where(x < 0.0, label | half, label)


@inline
def nearest(side: int, x: Vector) -> tuple[Vector, Vector]:
    """The level's index from the most negative up, and its amplitude."""
    spacing, outer = 2 * _half_spacing(side), (side - 1) * _half_spacing(side)
    inside = max(min(x, outer), -outer)
    index = convert(convert(fma(inside, 1 / spacing, side / 2), np.int32), x)
    return index, fma(index, spacing, -outer)


@inline
def posterior(side: int, estimate: Vector, precision: Vector) -> tuple[Vector, Vector]:
    """From one level to the next, the weights' ratio falls by a constant factor."""
    spacing, (index, level) = 2 * _half_spacing(side), nearest(side, estimate)
    variance = where(precision > 0.0, min(1.0 / precision, 1e9), 0.0)
    # A level whose weight is below e to the minus this is lost in rounding.
    negligible = by_precision(estimate, 16.0, 37.0) * math.sqrt(total(variance * variance))
    reach = int(min(0.5 + math.sqrt(0.25 + negligible / spacing**2), side - 1.0))
    cost, tilt = precision * spacing**2, (estimate - level) * precision * (2 * spacing)
    rise = max(exp_negative(max(cost - tilt, 0.0)), _LEAST_WEIGHT)
    fall = max(exp_negative(max(cost + tilt, 0.0)), _LEAST_WEIGHT)
    decay = max(exp_negative(cost + cost), _LEAST_WEIGHT)
    above = below = weights = full_like(estimate, 1.0)
    first = second = full_like(estimate, 0.0)
    for step in range(1, reach + 1):
        above = where(index < side - step, max(above * rise, _LEAST_WEIGHT), 0.0)
        below = where(index > step - 1, max(below * fall, _LEAST_WEIGHT), 0.0)
        rise, fall = max(rise * decay, _LEAST_WEIGHT), max(fall * decay, _LEAST_WEIGHT)
        weights, first = weights + (above + below), fma(above - below, step, first)
        second = fma(above + below, step * step, second)
    inverse = spacing / weights
    shift = first * inverse
    return level + shift, max(fma(-shift, shift, second * inverse * spacing), 0.0)


@inline
def log_weight(side: int, estimate: Vector, precision: Vector, shift: int, bit: int) -> Vector:
    least, weights = full_like(estimate, math.inf), full_like(estimate, 0.0)
    for summing in False, True:
        for level in range(side):
            if (level ^ level >> 1 ^ side // 2 - 1) >> shift & 1 == bit:
                amplitude = (side - 1 - 2 * level) * _half_spacing(side)
                cost = fma(estimate, -2 * amplitude, amplitude * amplitude) * precision
                if summing:
                    weights += exp_negative(cost - least)
                else:
                    least = min(least, cost)
    return log(weights) - least


@leaf
def _window(side: int, x: float) -> range:
    """Levels, as odd multiples of half the spacing."""
    index = min(x / (2 * _half_spacing(side)) + side / 2, side - 1.0)
    middle = 2 * int(index) + 1 - side if index > 0 else 1 - side
    return range(max(middle - 2 * _NEAR, 1 - side), min(middle + 2 * _NEAR + 1, side), 2)


@leaf
def near_points(side: int, x: complex, out: np.ndarray) -> int:
    count = 0
    for real in _window(side, x.real):
        for imag in _window(side, x.imag):
            out[count] = complex(real * _half_spacing(side), imag * _half_spacing(side))
            count += 1
    return count
