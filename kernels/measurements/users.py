"""Each user's own errors."""

import numpy as np

from ..compiler.jit import addressable
from ..constellations.constellation import count_errors
from ..parallel.threads_per_frame import FrameThreads
from ..passes.frame import Frame, Output
from .tally import BIT_ERRORS, ERROR_ENERGY, SYMBOL_ERRORS, measurement_signature


@addressable(measurement_signature, _nrt=False)
def users(
    frame: Frame, threads: FrameThreads, out: Output, sent: np.ndarray, _: int, sums: np.ndarray
) -> bool:
    """On a coded link the decoder goes on from these, as it does from a tally."""
    for k in range(len(sent)):
        errors = count_errors(frame.constellation, out.estimates[-1][k : k + 1], sent[k : k + 1])
        sums[BIT_ERRORS, k] += errors[0]
        sums[SYMBOL_ERRORS, k] += errors[1]
        sums[ERROR_ENERGY, k] += errors[2]
    return True
