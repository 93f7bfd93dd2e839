"""The general path, which weighs every point for every symbol.

A symbol's whole label stands in its real part, and its imaginary part's is zero.
"""

import math
from typing import Any

import numpy as np

from ..compiler.jit import inline, leaf
from ..simd.casts import convert
from ..simd.complex_lanes import full_complex, real_parts, swap_parts
from ..simd.elementary import exp_negative, log
from ..simd.vector import Vector, fma, full_like, where

# Larger symbols are sliced as if they were this large.
_HUGE = 1e30


@inline
def _cost(point: Vector, x: Vector, precision: Vector) -> Vector:
    """precision·|x − point|² in both parts, but for a term that all the points share."""
    own = fma(x, -2.0, point) * point * precision
    return own + swap_parts(own)


@inline
def drawn(constellation: Any, words: Vector, like: np.ndarray) -> Vector:
    count = 1 << constellation.bits
    label = convert(convert(real_parts(words) & (count - 1), np.int32), like)
    result = label
    for m in range(count):
        result = where(label > m - 0.5, full_complex(label, constellation.points[m]), result)
    return result


@inline
def nearest(constellation: Any, x: Vector, precision: Vector) -> tuple[Vector, Vector]:
    """The label in both parts, and the point."""
    least, x = full_like(x, math.inf), max(min(x, _HUGE), -_HUGE)
    label = best = full_like(x, 0.0)
    for m in range(1 << constellation.bits):
        point = full_complex(x, constellation.points[m])
        cost = _cost(point, x, precision)
        label, best = where(cost < least, m, label), where(cost < least, point, best)
        least = min(cost, least)
    return label, best


@inline
def labels(constellation: Any, x: Vector) -> Vector:
    label, _ = nearest(constellation, x, full_like(x, 1.0))
    return convert(label * full_complex(x, 1 + 0j), np.int32)


@inline
def posterior(constellation: Any, estimate: Vector, precision: Vector) -> tuple[Vector, Vector]:
    # Offsets are from the nearest point, so that its weight is 1 and a tiny variance is exact.
    _, best = nearest(constellation, estimate, precision)
    weights = first = second = full_like(estimate, 0.0)
    for m in range(1 << constellation.bits):
        offset = full_complex(best, constellation.points[m]) - best
        weight = exp_negative(max(_cost(offset, estimate - best, precision), 0.0))
        weights, first = weights + weight, fma(weight, offset, first)
        second = fma(weight * offset, offset, second)
    shift = first / weights
    return best + shift, max(fma(-shift, shift, second / weights), 0.0)


@inline
def log_weight(
    constellation: Any, estimate: Vector, precision: Vector, shift: int, bit: int
) -> Vector:
    least, weights = full_like(estimate, math.inf), full_like(estimate, 0.0)
    for summing in False, True:
        for m in range(1 << constellation.bits):
            if m >> shift & 1 == bit:
                cost = _cost(full_complex(estimate, constellation.points[m]), estimate, precision)
                if summing:
                    weights += exp_negative(cost - least)
                else:
                    least = min(least, cost)
    return log(weights) - least


@leaf
def near_points(constellation: Any, out: np.ndarray) -> int:
    for m in range(1 << constellation.bits):
        out[m] = constellation.points[m]
    return 1 << constellation.bits
