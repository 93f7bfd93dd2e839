"""Zero forcing."""

import numpy as np

from .fft import Plans
from .groups import workspace
from .guard import clear_guard
from .interface import Frame, Output, detector_signature
from .jit import addressable
from .mrc import matched_filter
from .output import record
from .rows import scratch
from .solves import add_zf_step, factor_gram
from .team import Team


@addressable(detector_signature)
def zf(frame: Frame, plans: Plans, team: Team, settings: np.ndarray, out: Output) -> bool:
    _, users, subcarriers = frame.response.shape
    x = scratch(users, subcarriers, frame.response.dtype)
    gain, matched, _ = matched_filter(frame, workspace(frame, plans, team))
    add_zf_step(x, gain, matched, factor_gram(frame.response, 0.0, team))
    clear_guard(frame, x)
    record(out, np.intp(0), x)
    return True
