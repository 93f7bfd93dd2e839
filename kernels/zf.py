"""Zero forcing."""

import numpy as np

from .fft import Plans
from .gram import add_zf_step, factor_gram
from .groups import workspace
from .interface import Frame, detector_signature
from .jit import addressable
from .mrc import matched_filter
from .rows import copy_rows, scratch
from .team import Team


@addressable(detector_signature)
def zf(frame: Frame, plans: Plans, team: Team, settings: np.ndarray, estimates: np.ndarray) -> bool:
    _, users, subcarriers = estimates.shape
    x = scratch(users, subcarriers, estimates.dtype)
    gain, matched, _ = matched_filter(frame, workspace(frame, plans, team))
    add_zf_step(x, gain, matched, factor_gram(frame.response, team))
    copy_rows(x, estimates[0])
    return True
