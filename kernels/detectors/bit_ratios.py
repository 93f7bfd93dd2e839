"""Bit log-likelihood ratios of one frame, from any detector's output."""

from typing import Any

import numpy as np
from numba import types

from ..compiler.jit import addressable, kernel, writes
from ..constellations.constellation import log_weight
from ..parallel.threads_per_frame import FRAME_THREADS, FrameThreads
from ..passes.frame import Frame, Output, caller, frame_type, output_type
from ..passes.guard_band import active_subcarrier
from ..passes.record_output import EXACT
from ..simd.load_store import load, span, store
from ..simd.scratch_rows import blank_scratch
from ..simd.vector import where
from .calibration.error_fit import error_variance
from .calibration.newton_step import calibrate_by_step
from .calibration.soft_symbols import SoftSymbols, soft_symbols
from .calibration.whole_frame import calibrate_whole

# Far beyond certainty, and far enough within float32 for a decoder to add them up.
_LARGEST_RATIO = 1e20


@kernel
def _write_ratios(frame: Frame, soft: SoftSymbols, ratios: np.ndarray) -> None:
    """By way of a scratch row for each bit of a part's label."""
    points = frame.constellation
    planes = blank_scratch(points.shifts[0] + 1, soft.weights.shape[1], soft.weights.dtype)
    for k in range(len(ratios)):
        for v in range(0, planes.shape[1], span(planes)):
            estimate = load(soft.estimates, (k, v)) * soft.fits[k, 0]
            weight = load(soft.weights, (k, v))  # where nothing is heard, the bits are erased
            precision = where(weight > 0.0, 1.0 / error_variance(weight, soft.fits[k, 1]), 0.0)
            for shift in range(len(planes)):
                ratio = log_weight(points, estimate, precision, shift, np.intp(0))
                ratio -= log_weight(points, estimate, precision, shift, np.intp(1))
                store(planes, (shift, v), max(min(ratio, _LARGEST_RATIO), -_LARGEST_RATIO))
        for j in range(points.bits):
            row = (
                planes[points.shifts[j]].imag if points.parts[j] else planes[points.shifts[j]].real
            )
            for index in range(frame.active):
                ratios[k, index * points.bits + j] = row[active_subcarrier(frame, index)]


def ratios_signature(complex_: Any) -> Any:
    """(frame, threads, a detector's output, ratios to fill). False means out of memory.

    The output has rows of variances only if the detector filled them. The ratios are
    (K, V_a·log2 M) of ln P(0)/P(1), in the frame's precision and the order of `demodulate`.
    """
    ratios = writes(complex_.underlying_float, 2)
    return types.boolean(frame_type(complex_), FRAME_THREADS, output_type(complex_), ratios)


@addressable(ratios_signature)
def bit_ratios(frame: Frame, threads: FrameThreads, out: Output, ratios: np.ndarray) -> bool:
    soft = soft_symbols(frame, out)
    if soft.standing != EXACT:
        calibrate_by_step(frame, threads, soft, len(out.variances) > 0)
    _write_ratios(frame, soft, ratios)
    return True


@addressable(ratios_signature)
def small_bit_ratios(frame: Frame, threads: FrameThreads, out: Output, ratios: np.ndarray) -> bool:
    soft = soft_symbols(frame, out)
    if soft.standing != EXACT:
        calibrate_whole(frame, threads, soft)
    _write_ratios(frame, soft, ratios)
    return True


call_ratios = caller(ratios_signature)
