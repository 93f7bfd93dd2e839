"""Zero forcing."""

import numpy as np

from ..compiler.jit import addressable
from ..numerics.fft import Plans
from ..numerics.gram_solves import add_zf_step, factor_gram
from ..parallel.threads_per_frame import FrameThreads
from ..passes.antenna_groups import workspace
from ..passes.guard_band import clear_guard
from ..passes.record_output import record
from ..passes.types import Frame, Output, detector_signature
from ..simd.scratch_rows import scratch
from .mrc import matched_filter


@addressable(detector_signature)
def zf(
    frame: Frame, plans: Plans, threads: FrameThreads, settings: np.ndarray, out: Output
) -> bool:
    _, users, subcarriers = frame.response.shape
    x = scratch(users, subcarriers, frame.response.dtype)
    gain, matched, _ = matched_filter(frame, workspace(frame, plans, threads))
    add_zf_step(x, gain, matched, factor_gram(frame.response, 0.0, threads))
    clear_guard(frame, x)
    record(out, np.intp(0), x)
    return True
