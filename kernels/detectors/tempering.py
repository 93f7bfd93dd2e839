"""A floor on the variances of message passing, which takes the other users' decisions as right.

Where users are hard to tell apart, several wrong decisions can support one another. The linear
estimate leans on no decision, so its variance says where that can happen.
"""

import numpy as np

from ..compiler.jit import kernel, leaf
from ..numerics.gram_solves import LEAST_SHARE, solve
from ..passes.frame import Frame, Output, frame_shape
from ..simd.scratch_rows import scratch

# Beyond what the linear estimate supports, a neighbour is at most e to this times less likely.
_LONGEST_ODDS = 8.0
# That support may be stretched by this factor, so that ordinary links keep their variances.
_LEEWAY = 1.3
# Nor does a variance fall farther below the linear estimate's than by this factor.
_MOST_GAIN = 3.0


@leaf
def tempered(frame: Frame, variance: float, linear: float) -> float:
    doubtful = frame.constellation.spacing**2 / _LONGEST_ODDS
    return max(variance, min(linear / _LEEWAY, max(doubtful, linear / _MOST_GAIN)))


@kernel
def temper_variances(frame: Frame, gram: np.ndarray, noise_var: float, out: Output) -> None:
    """`noise_var` is that of the observation whose Gram matrix this is."""
    if not len(out.variances):
        return
    _, users, subcarriers = frame_shape(frame)
    rows = scratch(2 * users, subcarriers, np.complex128)
    solve(gram, noise_var, rows[:users], rows[users:])
    for k in range(users):
        for v in range(subcarriers):
            left = noise_var * rows[users + k, v].real
            linear = left / max(1 - left, LEAST_SHARE)
            out.variances[k, v] = tempered(frame, out.variances[k, v], linear)
