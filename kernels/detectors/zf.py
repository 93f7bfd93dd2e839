"""Zero forcing."""

import numpy as np

from ..compiler.jit import addressable
from ..numerics.gram_solves import add_zf_step, inverse_diagonal
from ..parallel.threads_per_frame import FrameThreads
from ..passes.adc import is_ideal
from ..passes.antenna_groups import workspace
from ..passes.channel_operator import gram_factors
from ..passes.frame import Frame, Output, detector_signature, frame_shape
from ..passes.guard_band import clear_guard
from ..passes.record_output import EXACT, SHAPE_ONLY, record, record_variances
from ..simd.scratch_rows import scratch, set_scaled
from .mrc import matched_filter


@addressable(detector_signature)
def zf(frame: Frame, threads: FrameThreads, settings: np.ndarray, out: Output) -> bool:
    _, users, subcarriers = frame_shape(frame)
    x = scratch(users, subcarriers, frame.received.dtype)
    work = workspace(frame, threads)
    gain, matched, _ = matched_filter(frame, work)
    factors = gram_factors(frame, work, 0.0)
    add_zf_step(x, gain, matched, factors)
    clear_guard(frame, x)
    record(out, np.intp(0), x)
    if len(out.variances):
        variances = scratch(users, subcarriers, np.complex128)
        inverse_diagonal(factors, variances)
        set_scaled(variances, frame.noise_var if is_ideal(frame) else 1.0, variances)
        record_variances(out, variances, EXACT if is_ideal(frame) else SHAPE_ONLY)
    return True
