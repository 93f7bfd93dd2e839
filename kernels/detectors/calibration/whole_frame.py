"""Calibration against `auto`, on a frame with too few symbols for any statistics."""

import numpy as np

from ...compiler.allocation import empty
from ...compiler.jit import kernel
from ...parallel.threads_per_frame import FrameThreads
from ...passes.frame import Frame, Output, frame_shape
from ...passes.record_output import SHAPE_ONLY
from ...simd.scratch_rows import scratch, set_scaled
from ..small.detect import detect_small
from .soft_symbols import SoftSymbols, refit, soft_symbols, soften_outliers

_ITERATIONS = 20


@kernel
def calibrate_whole(frame: Frame, threads: FrameThreads, soft: SoftSymbols) -> None:
    (_, users, subcarriers), dtype = frame_shape(frame), soft.estimates.dtype
    out = Output(empty((1, users, subcarriers), dtype), empty((users + 1, subcarriers), np.float64))
    detect_small(frame, threads, np.intp(_ITERATIONS), out)
    reference, means = soft_symbols(frame, out), scratch(users, subcarriers, dtype)
    if soft.standing == SHAPE_ONLY:
        set_scaled(soft.weights, 1.0, reference.weights)
    for k in range(users):
        refit(frame, soft, reference, k, means)
        soft.fits[k, 1] = max(soft.fits[k, 1], 1.0)
    soften_outliers(frame, soft, means)
