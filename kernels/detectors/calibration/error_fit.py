"""How large the errors of soft symbols are, judged by where they lie about the constellation.

The model is estimate = gain·(symbol + error), and the error's variance is scale/weight. Rows are
scratch, in which a weight of zero marks the guard band and the padding.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiler.jit import inline, leaf
from ...constellations.constellation import Constellation, nearest_points, posterior
from ...simd.load_store import load, span, zero_vector
from ...simd.vector import Vector, fma, total, where

# Nats of likelihood that the constellation must show for each e-fold of variance.
TOLL = 3.0
# The variance of |symbol|² in any of the constellations is below this.
POWER_VARIANCE = 0.4
# Keep the ratios of exact estimates, and of hopeless ones, within float32.
LEAST_VARIANCE, MOST_VARIANCE = 1e-20, 1e20
# The search for the scale climbs by this factor, halves its last step, and then interpolates.
_CLIMB, _MOST_CLIMBS, _HALVINGS = 1.5, 200, 2
# Standard errors by which the power of the symbols sent is hardly ever off.
_BEYOND_CHANCE = 3.0
# The step in ln scale over which the gain's drift is taken.
_NUDGE = 1e-4


class Spread(NamedTuple):
    """What ties the gain to the scale: power = gain²·(1 + scale·variance)."""

    power: float  # the estimates' mean
    variance: float  # the errors' mean, at a scale of 1
    doubt: float  # the standard error of the symbols' own mean power; infinite if the gain is 1


@leaf
def inverse_gain(spread: Spread, scale: float) -> float:
    """What the power says, as far as a gain that is off by about the error's size is plausible."""
    noise = scale * spread.variance
    surplus = math.log(max(spread.power, LEAST_VARIANCE) / (1 + noise))
    plausible = noise + max(surplus**2 - (_BEYOND_CHANCE * spread.doubt) ** 2, 0.0)
    return math.exp(-surplus / 2 * plausible / (plausible + spread.doubt**2))


@inline
def error_variance(weight: Vector, scale: float) -> Vector:
    variance = min(scale, MOST_VARIANCE) / where(weight > 0.0, weight, MOST_VARIANCE)
    return min(max(variance, LEAST_VARIANCE), MOST_VARIANCE)


@leaf
def _nearest_scale(
    estimates: np.ndarray, weights: np.ndarray, spread: Spread, points: Constellation
) -> float:
    """The scale if every nearest point were right, which no other choice of points is below."""
    sums = count = zero_vector(estimates)
    factor = inverse_gain(spread, 0.0)
    for v in range(0, len(estimates), span(estimates)):
        estimate, weight = load(estimates, v) * factor, load(weights, v)
        error = estimate - nearest_points(points, estimate)
        sums, count = fma(error * weight, error, sums), where(weight > 0.0, count + 1.0, count)
    return 2 * total(sums) / max(total(count), 1)


@leaf
def _slope(
    estimates: np.ndarray, weights: np.ndarray, spread: Spread, points: Constellation, scale: float
) -> float:
    """The derivative of the estimates' log-likelihood by ln scale."""
    factor = inverse_gain(spread, scale)
    drift = 2 * (1 - inverse_gain(spread, scale * (1 + _NUDGE)) / factor) / _NUDGE  # of ln gain²
    sums = zero_vector(estimates)
    for v in range(0, len(estimates), span(estimates)):
        estimate, weight = load(estimates, v) * factor, load(weights, v)
        variance = error_variance(weight, scale)
        mean, left = posterior(points, estimate, 1.0 / variance)
        error = estimate - mean
        seen = fma(error, fma(estimate, drift, error), left) / variance
        sums += where(weight > 0.0, seen - (1 + drift) / 2, 0.0)
    return total(sums)


@leaf
def fit_scale(
    estimates: np.ndarray,
    weights: np.ndarray,
    spread: Spread,
    points: Constellation,
    least: float,
    toll: float,
) -> float:
    """The first peak from `least` up of the scale's log-likelihood, less toll·ln scale."""
    low = high = max(least, _nearest_scale(estimates, weights, spread, points), LEAST_VARIANCE)
    above = below = 0.0
    for _ in range(_MOST_CLIMBS):
        below = _slope(estimates, weights, spread, points, high) - toll
        if not below > 0:
            break
        low, high, above = high, high * _CLIMB, below
    if not below < 0 < above < math.inf:
        return high
    for _ in range(_HALVINGS):
        middle = math.sqrt(low) * math.sqrt(high)
        slope = _slope(estimates, weights, spread, points, middle) - toll
        if slope > 0:
            low, above = middle, slope
        else:
            high, below = middle, slope
    return low * (high / low) ** (above / (above - below))
