"""Bit log-likelihood ratios of one frame, from any detector's output."""

import math
from typing import Any

import numpy as np
from numba import types

from ..compiler.allocation import empty
from ..compiler.jit import addressable, inline, leaf, writes
from ..numerics.error_fit import error_variance
from ..numerics.qam import half_spacing, outer_amplitude
from ..parallel.threads_per_frame import FRAME_THREADS, FrameThreads
from ..passes.frame import Frame, Output, caller, frame_shape, frame_type
from ..passes.guard_band import active_subcarrier, clear_guard
from ..simd.elementary import exp_negative, log
from ..simd.load_store import load, span, store
from ..simd.scratch_rows import blank_scratch, scratch, set_scaled
from ..simd.vector import Vector, fma, full_like, where
from .calibration import SoftSymbols, calibrate

# Far beyond certainty, and far enough within float32 for a decoder to add them up.
_LARGEST_RATIO = 1e20


@inline
def _log_weight(estimate: Vector, precision: Vector, side: int, shift: int, bit: int) -> Vector:
    """ln Σ of the weights of the levels whose label has this bit, but for a common term."""
    least, weights = full_like(estimate, math.inf), full_like(estimate, 0.0)
    for summing in False, True:
        for level in range(side):
            if (level ^ level >> 1 ^ side // 2 - 1) >> shift & 1 == bit:
                amplitude = outer_amplitude(side) - 2 * level * half_spacing(side)
                cost = fma(estimate, -2 * amplitude, amplitude * amplitude) * precision
                if summing:
                    weights += exp_negative(cost - least)
                else:
                    least = min(least, cost)
    return log(weights) - least


@leaf
def _write_ratios(
    frame: Frame, soft: SoftSymbols, user: int, planes: np.ndarray, ratios: np.ndarray
) -> None:
    """By way of a scratch row for each bit of a level's label."""
    for v in range(0, planes.shape[1], span(planes)):
        estimate = load(soft.estimates, (user, v)) * soft.fits[user, 0]
        weight = load(soft.weights, (user, v))  # where nothing is heard, the bits are erased
        precision = where(weight > 0.0, 1.0 / error_variance(weight, soft.fits[user, 1]), 0.0)
        for plane in range(len(planes)):
            shift = len(planes) - 1 - plane
            ratio = _log_weight(estimate, precision, frame.side, shift, np.intp(0))
            ratio -= _log_weight(estimate, precision, frame.side, shift, np.intp(1))
            store(planes, (plane, v), max(min(ratio, _LARGEST_RATIO), -_LARGEST_RATIO))
    for index in range(frame.active):
        v = active_subcarrier(frame, index)
        for plane in range(len(planes)):
            at = 2 * (index * len(planes) + plane)
            ratios[at], ratios[at + 1] = planes[plane, v].real, planes[plane, v].imag


def ratios_signature(complex_: Any) -> Any:
    """(frame, threads, a detector's output, ratios to fill). False means out of memory.

    The output has rows of variances only if the detector filled them. The ratios are
    (K, V_a·log2 M) of ln P(0)/P(1), in the frame's precision and the order of `demodulate`.
    """
    output = types.NamedTuple((writes(complex_, 3), writes(types.float64, 2)), Output)
    ratios = writes(complex_.underlying_float, 2)
    return types.boolean(frame_type(complex_), FRAME_THREADS, output, ratios)


@addressable(ratios_signature)
def bit_ratios(frame: Frame, threads: FrameThreads, out: Output, ratios: np.ndarray) -> bool:
    (_, users, subcarriers), dtype = frame_shape(frame), frame.received.dtype
    rows = scratch(2 * users, subcarriers, dtype)
    soft = SoftSymbols(rows[:users], rows[users:], empty((users, 2), np.float64))
    set_scaled(soft.estimates, 1.0, out.estimates[-1])
    clear_guard(frame, soft.estimates)
    calibrate(frame, threads, out.variances, soft)
    planes = blank_scratch(ratios.shape[1] // (2 * frame.active), subcarriers, dtype)
    for k in range(users):
        _write_ratios(frame, soft, k, planes, ratios[k])
    return True


call_ratios = caller(ratios_signature)
