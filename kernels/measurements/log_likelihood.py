"""The log-likelihood of an estimate."""

import numpy as np

from ..compiler.jit import addressable
from ..parallel.threads_per_frame import FrameThreads
from ..passes import antenna_passes
from ..passes.antenna_groups import workspace
from ..passes.frame import Frame, Output, frame_shape
from ..simd.scratch_rows import scratch, set_scaled
from .tally import measurement_signature


@addressable(measurement_signature)
def log_likelihood(
    frame: Frame, threads: FrameThreads, out: Output, sent: np.ndarray, _: int, sums: np.ndarray
) -> bool:
    """It belongs to no one user, so the first gets it all."""
    users, subcarriers = frame_shape(frame)[1:]
    x, work = scratch(users, subcarriers, frame.received.dtype), workspace(frame, threads)
    set_scaled(x, 1.0, out.estimates[-1])
    sums[0, 0] += antenna_passes.log_likelihood(frame, work, x, frame.noise_var)
    return True
