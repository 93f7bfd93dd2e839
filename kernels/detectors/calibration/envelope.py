"""What signs hide of the signal's envelope.

Only samples near a boundary between levels tell anything, and scaling barely moves those near zero.
So an error that scales the signal slowly in time, and thus copies it a few subcarriers along, shows
only as far as the channel differs over that lag, or noise and thresholds move the boundary.
"""

import numpy as np

from ...compiler.allocation import empty
from ...compiler.jit import kernel, leaf
from ...passes.channel_operator import gain_at
from ...passes.frame import Frame, frame_shape

# The gains that are compared at each lag come from so many antennas and users at most.
_ANTENNAS, _USERS = 16, 2
# Of an error that the samples cannot show at all, as the constellation's size bounds it.
_MOST_VARIANCE = 0.6


@leaf
def _incoherence(frame: Frame, lag: int) -> float:
    """1 − |ρ|², for the correlation ρ across the antennas between DC and that subcarrier."""
    (antennas, users, _), shared, whole = frame_shape(frame), 0.0, 0.0
    for k in range(min(users, _USERS)):
        real = imag = first = second = 0.0
        for n in range(0, antennas, -(-antennas // _ANTENNAS)):
            a, b = gain_at(frame, n, k, np.intp(0)), gain_at(frame, n, k, lag)
            real += a.real * b.real + a.imag * b.imag
            imag += a.real * b.imag - a.imag * b.real
            first, second = first + a.real**2 + a.imag**2, second + b.real**2 + b.imag**2
        shared, whole = shared + real * real + imag * imag, whole + first * second
    return max(1 - shared / whole, 0.0) if whole > 0 else 0.0


@kernel
def survey_lags(frame: Frame) -> np.ndarray:
    """For the lags 0, 1, 2, 4, …: the share of all lags that it stands for, and its incoherence."""
    lags, count, counted = empty((64, 2), np.float64), 0, 0
    while counted < frame.active:
        lag = min(2**count // 2, (frame.active - 1) // 2)
        reached = min(3 * 2**count // 2, frame.active)
        lags[count, 0], lags[count, 1] = (
            (reached - counted) / frame.active,
            _incoherence(frame, lag),
        )
        count, counted = count + 1, reached
    return lags[:count]


@leaf
def hidden_variance(lags: np.ndarray, reach: float, variance: float) -> float:
    """What the envelope adds to errors of that variance, for a user who makes the whole signal.

    `reach` is the power of the samples that lie near a boundary, over the signal's.
    """
    result = 0.0
    for i in range(len(lags)):
        result += lags[i, 0] / (1 / _MOST_VARIANCE + (reach + lags[i, 1]) / variance)
    return result / 2
