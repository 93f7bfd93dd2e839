"""What a QAM symbol is likely to be, given an estimate with Gaussian error.

Variances are those of complex errors, and stand in both lanes of a pair.
"""

import math

import numpy as np

from ..compiler.jit import inline, leaf
from ..simd.casts import convert
from ..simd.elementary import exp_negative
from ..simd.load_store import load, span, store
from ..simd.vector import Vector, fma, total
from .qam import half_spacing, outer_amplitude

# A level whose weight is below e to the minus this is lost in rounding.
_NEGLIGIBLE = 37.0


@inline
def nearest_level(estimate: Vector, side: int) -> tuple[Vector, Vector]:
    """Its index from the most negative up, and its amplitude."""
    spacing, outer = 2 * half_spacing(side), outer_amplitude(side)
    inside = max(min(estimate, outer), -outer)
    index = convert(convert(fma(inside, 1 / spacing, side / 2), np.int32), estimate)
    return index, fma(index, spacing, -outer)


@inline
def moments(estimate: Vector, variance: Vector, side: int) -> tuple[Vector, Vector]:
    """The posterior mean and variance of each real part, from the levels within reach."""
    spacing, (index, nearest) = 2 * half_spacing(side), nearest_level(estimate, side)
    steps = math.sqrt(_NEGLIGIBLE * total(variance)) / spacing + 1
    reach = int(steps) if steps < side else side
    count = min(2 * reach + 1, side)
    # Offsets are from the nearest level, so that its weight is 1 and a tiny variance is exact.
    offset = (min(max(index - reach, 0.0), side - count) - index) * spacing
    precision, twice_error = 1.0 / variance, 2.0 * (estimate - nearest)
    weights = first = second = estimate * 0.0
    for _ in range(count):
        weight = exp_negative(offset * (offset - twice_error) * precision)
        weights, first, second = (
            weights + weight,
            fma(weight, offset, first),
            fma(weight * offset, offset, second),
        )
        offset += spacing
    shift = first / weights
    return nearest + shift, max(fma(-shift, shift, second / weights), 0.0)


@leaf
def denoise(estimates: np.ndarray, variances: np.ndarray, side: int, means: np.ndarray) -> None:
    """Fill `means`, and replace `variances` by each part's posterior variance."""
    for k in range(len(estimates)):
        for v in range(0, estimates.shape[1], span(estimates)):
            mean, variance = moments(load(estimates, (k, v)), load(variances, (k, v)), side)
            store(means, (k, v), mean)
            store(variances, (k, v), variance)
