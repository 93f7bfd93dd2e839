"""Bit log-likelihood ratios of estimates with Gaussian error, in float64.

A frame is one row of real parts, and a row of the variances of their complex symbols.
"""

import math
from typing import Any

import numpy as np
from numba import prange, types

from ..compiler.jit import driver, inline, leaf, reads, writes
from ..numerics.qam import half_spacing, outer_amplitude
from ..numerics.qam_posterior import moments
from ..parallel.threads_per_frame import FRAME_THREADS, FrameThreads
from ..simd.elementary import exp_negative, log
from ..simd.load_store import load_within, span, store_within, zero_vector
from ..simd.vector import Vector, fma, full_like, total, where

# Keeps the ratios of exact estimates finite.
_LEAST_VARIANCE = 1e-20
# The search for the variances' scale climbs by this factor, then halves its last step.
_CLIMB, _MOST_CLIMBS, _HALVINGS = 1.5, 200, 8


@leaf
def _refitted_scale(parts: np.ndarray, variances: np.ndarray, scale: float, side: int) -> float:
    """One EM step towards the most likely factor on the variances."""
    sums = zero_vector(parts)
    for i in range(0, len(parts), span(parts)):
        estimate, given = load_within(parts, i), load_within(variances, i)
        mean, spread = moments(estimate, max(given * scale, _LEAST_VARIANCE), side)
        sums += where(given > 0.0, fma(estimate - mean, estimate - mean, spread) / given, 0.0)
    return 2 * total(sums) / len(parts)


@leaf
def fit_scale(parts: np.ndarray, variances: np.ndarray, side: int, least: float) -> float:
    """The first peak of the factor's likelihood from `least` up."""
    low = high = max(least, _refitted_scale(parts, variances, 0.0, side))
    for _ in range(_MOST_CLIMBS):
        if _refitted_scale(parts, variances, high, side) <= high:
            break
        low, high = high, high * _CLIMB
    for _ in range(_HALVINGS if low < high else 0):
        middle = math.sqrt(low) * math.sqrt(high)
        if _refitted_scale(parts, variances, middle, side) > middle:
            low = middle
        else:
            high = middle
    return high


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
def _frame_ratios(
    parts: np.ndarray, variances: np.ndarray, side: int, least_scale: float, out: np.ndarray
) -> None:
    scale = fit_scale(parts, variances, side, least_scale)
    for i in range(0, len(parts), span(parts)):
        estimate = load_within(parts, i)
        precision = 1.0 / max(load_within(variances, i) * scale, _LEAST_VARIANCE)
        for plane in range(len(out)):
            shift = len(out) - 1 - plane
            zero = _log_weight(estimate, precision, side, shift, np.intp(0))
            store_within(
                out, (plane, i), zero - _log_weight(estimate, precision, side, shift, np.intp(1))
            )


def _signature(real: Any) -> Any:
    rows = reads(real, 2)
    return types.none(types.int64, FRAME_THREADS, rows, rows, types.int64, real, writes(real, 3))


@driver(_signature)
def fill_ratios(
    workers: int,
    threads: FrameThreads,
    parts: np.ndarray,
    variances: np.ndarray,
    side: int,
    least_scale: float,
    out: np.ndarray,
) -> None:
    """Fill (frames, log2 side, parts) with ln P(0)/P(1), from each label's highest bit down."""
    for i in prange(len(parts)):
        _frame_ratios(parts[i], variances[i], side, least_scale, out[i])
