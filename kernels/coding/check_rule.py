"""The decoder's fixed-point ratios, and how a parity check combines them."""

import numpy as np

from ..compiler.jit import inline
from ..simd.casts import convert
from ..simd.integers import excess, mean_rounded_up
from ..simd.vector import Vector, sign_bit, where

# A ratio is an int16 that counts steps of 1/STEPS.
STEPS = 24
MOST_MESSAGE = 511
# Lower, so that one sure check can overturn any finite ratio.
MOST_RATIO = 20 * STEPS
# No bit has more than 30 checks. All of them together cannot overturn this, nor overflow it.
CERTAIN = 16384
# Close to ln 2. Of 0.56 to 0.9, it gave the fewest block errors over rates from 1/5 to 3/4.
_OFFSET = round(0.75 * STEPS)
_LARGEST_FLOAT = float(np.finfo(np.float32).max)


@inline
def to_steps(ratio: Vector) -> Vector:
    """Round to the nearest step, but keep the sign of the faintest ratio. NaN gives zero."""
    size = abs(ratio)
    steps = where(size > 0.0, min(max(size * STEPS + 0.5, 1.0), MOST_RATIO), 0.0)
    steps = where(size > _LARGEST_FLOAT, CERTAIN, steps)
    return convert(convert(where(sign_bit(ratio), -steps, steps), np.int32), np.int16)


@inline
def combine(a: Vector, b: Vector) -> Vector:
    """How sure the sum of two bits is: 2 artanh(tanh(a/2)·tanh(b/2)), in three straight pieces.

    It is the lesser ratio if the two are far apart, and their mean less an offset if they are
    close. It never falls below half the lesser, so no sign is lost.
    """
    least = min(a, b)
    return min(least, mean_rounded_up(least, excess(max(a, b), 2 * _OFFSET)))
