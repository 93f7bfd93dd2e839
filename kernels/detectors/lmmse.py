"""Bussgang LMMSE: each antenna's samples as gain·Ax + mean + white distortion."""

import math

import numpy as np

from ..compiler.allocation import empty
from ..compiler.jit import addressable
from ..numerics.gram_solves import solve, unbias
from ..parallel.threads_per_frame import FrameThreads
from ..passes.adc import call_linearise, is_ideal
from ..passes.antenna_groups import workspace
from ..passes.antenna_passes import correlate
from ..passes.channel_operator import antenna_powers, weighted_gram
from ..passes.frame import Frame, Output, detector_signature, frame_shape
from ..passes.guard_band import clear_guard
from ..passes.record_output import AT_LEAST, EXACT, record, record_variances
from ..simd.scratch_rows import blank_scratch, scratch, set_scaled


@addressable(detector_signature)
def lmmse(frame: Frame, threads: FrameThreads, settings: np.ndarray, out: Output) -> bool:
    antennas, users, subcarriers = frame_shape(frame)
    work = workspace(frame, threads)
    gains, affine = empty(antennas, np.float64), empty((antennas, 2), np.complex128)
    call_linearise(frame.adc.linearise, (frame, antenna_powers(frame, work), gains, affine))
    sums = blank_scratch(2 * users, subcarriers, frame.received.dtype)
    correlate(frame, work, affine, sums)

    wide = scratch(3 * users, subcarriers, np.complex128).reshape((3, users, -1))
    x, variances, prior = wide[0], wide[1], wide[2]
    set_scaled(x, 1 / math.sqrt(subcarriers), sums[:users])
    solve(weighted_gram(frame, work, gains), 1.0, x, variances)
    unbias(prior, x, variances, 1.0, 1.0)
    clear_guard(frame, x)
    record(out, np.intp(0), x)
    record_variances(out, variances, EXACT if is_ideal(frame) else AT_LEAST)
    return True
