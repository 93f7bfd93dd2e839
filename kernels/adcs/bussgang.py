"""The gain, mean and variance of a uniform quantizer's levels, for a Gaussian input.

Each is a sum over the boundaries between levels. Where those lie close, the Euler–Maclaurin formula
gives the sum from its two ends, so twelve bits cost no more than four.
"""

import math

from ..compiler.jit import leaf

# In standard deviations: no input lies farther out, and closer boundaries sum to 1e-6 by formula.
_REACH, _CLOSE = 9.0, 0.5

_Sums = tuple[float, float, float]


@leaf
def _density_and_tail(t: float) -> tuple[float, float]:
    return math.exp(-t * t / 2) / math.sqrt(2 * math.pi), math.erfc(t / math.sqrt(2)) / 2


@leaf
def _sums_up_to(t: float, width: float) -> _Sums:
    """Those of `_sums`, but for a constant, over all the boundaries below a level at t."""
    density, tail = _density_and_tail(t)
    first, third = -(width**2) / 24, 7 * width**4 / 5760
    return (
        -tail + (third * (3 - t * t) - first) * t * density,
        t * tail + (third * (1 - t * t) - first - 1) * density,
        ((t * t - 1) / 2 + first) * tail + (third * (4 - t * t) - first - 0.5) * t * density,
    )


@leaf
def _sums(lowest: float, width: float, count: int) -> _Sums:
    """width·Σ of pdf(t), Φ(−t) and t·Φ(−t), over `count` boundaries t above the lowest level."""
    if width < _CLOSE:
        high, low = _sums_up_to(lowest + count * width, width), _sums_up_to(lowest, width)
        return high[0] - low[0], high[1] - low[1], high[2] - low[2]
    densities = tails = moments = 0.0
    for boundary in range(count):
        t = lowest + (boundary + 0.5) * width
        density, tail = _density_and_tail(t)
        densities, tails, moments = densities + density, tails + tail, moments + t * tail
    return width * densities, width * tails, width * moments


@leaf
def _level_at(in_steps: float, top: float) -> float:
    return 2.0 * math.floor(min(max(in_steps, -top / 2), top / 2)) + 1


@leaf
def level_moments(mean: float, deviation: float, step: float, top: float) -> _Sums:
    """For a real input u ~ N(mean, deviation²), return dE[r]/d mean, E[r] and Var[r]."""
    low = _level_at((mean - _REACH * deviation) / step, top)
    high = _level_at((mean + _REACH * deviation) / step, top)
    lowest, width = (low * step / 2 - mean) / deviation, step / deviation
    gain, rise, moment = _sums(lowest, width, int(high - low) // 2)
    variance = 2 * (moment - lowest * rise) - rise * rise
    return 2 * gain / step, low + 2 * rise / width, 4 * variance / width**2
