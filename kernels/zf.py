"""Zero forcing."""

import numpy as np

from .fft import Plans
from .gram import add_zf_step, factor_gram
from .interface import Frame, detector_signature
from .jit import addressable
from .mrc import linear_gain, matched_filter
from .rows import copy_rows, scratch


@addressable(detector_signature)
def zf(frame: Frame, plans: Plans, settings: np.ndarray, estimates: np.ndarray) -> bool:
    _, users, subcarriers = estimates.shape
    x = scratch(users, subcarriers, estimates.dtype)
    matched, _ = matched_filter(frame, plans)
    add_zf_step(x, linear_gain(frame), matched, factor_gram(frame.response))
    copy_rows(x, estimates[0])
    return True
