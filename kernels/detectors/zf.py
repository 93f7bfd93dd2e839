"""Zero forcing."""

import numpy as np

from ..compiler.jit import addressable
from ..numerics.gram_solves import add_zf_step
from ..parallel.threads_per_frame import FrameThreads
from ..passes.antenna_groups import workspace
from ..passes.channel_operator import gram_factors
from ..passes.frame import Frame, Output, detector_signature, frame_shape
from ..passes.guard_band import clear_guard
from ..passes.record_output import record
from ..simd.scratch_rows import scratch
from .mrc import matched_filter


@addressable(detector_signature)
def zf(frame: Frame, threads: FrameThreads, settings: np.ndarray, out: Output) -> bool:
    _, users, subcarriers = frame_shape(frame)
    x = scratch(users, subcarriers, frame.received.dtype)
    work = workspace(frame, threads)
    gain, matched, _ = matched_filter(frame, work)
    add_zf_step(x, gain, matched, gram_factors(frame, work, 0.0))
    clear_guard(frame, x)
    record(out, np.intp(0), x)
    return True
