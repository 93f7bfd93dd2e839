"""Sum-product GAMP with the QAM prior: one variance for the samples, and one for each symbol."""

import math
from typing import NamedTuple

import numpy as np

from ..compiler.jit import addressable, leaf
from ..compiler.named_fields import read_settings
from ..constellations.constellation import denoise
from ..parallel.threads_per_frame import FrameThreads
from ..passes.antenna_groups import workspace
from ..passes.antenna_passes import likelihood_slopes
from ..passes.channel_operator import antenna_powers
from ..passes.frame import Frame, Output, detector_signature, frame_shape
from ..passes.guard_band import clear_guard
from ..passes.quantizer_messages import bounded_curvature
from ..passes.record_output import record, record_variances
from ..passes.sample_messages import Feedback, blank_memory
from ..simd.load_store import load, span, store
from ..simd.scratch_rows import dot_parts, fill, mix, scratch, set_scaled
from ..simd.vector import fma, where
from .mrc import matched_filter

# Keeps the scores' scale finite when the symbols are certain and there is no noise.
_LEAST_VARIANCE = 1e-7
# For a channel estimate of zero, from pilots that showed nothing.
_LEAST_PRECISION = 1e-100


class GAMPSettings(NamedTuple):
    iterations: int
    damping: float  # the weight of each new message


@leaf
def _estimate(
    centre: np.ndarray,
    matched: np.ndarray,
    power: np.ndarray,
    precision: float,
    estimates: np.ndarray,
    variances: np.ndarray,
) -> None:
    for k in range(len(power)):
        for v in range(0, power.shape[1], span(power)):
            heard = load(power, (k, v))  # from taps, rounding can take a deep null below zero
            variance = 1.0 / max(heard * precision, _LEAST_PRECISION)
            step = where(heard > 0.0, load(matched, (k, v)), 0.0)
            store(estimates, (k, v), fma(variance, step, load(centre, (k, v))))
            store(variances, (k, v), variance)


@addressable(detector_signature)
def gamp(frame: Frame, threads: FrameThreads, settings: np.ndarray, out: Output) -> bool:
    _, users, subcarriers = frame_shape(frame)
    iterations, damping = read_settings(settings, GAMPSettings)
    work = workspace(frame, threads)
    memory = blank_memory(frame, antenna_powers(frame, work), np.bool_(True))
    _, gradient, x = matched_filter(frame, work)
    wide = scratch(6 * users, subcarriers, np.complex128).reshape((6, users, -1))
    power, means, variances = wide[0], wide[1], wide[2]
    centre, matched, estimates = wide[3], wide[4], wide[5]
    set_scaled(power, 1.0, x)
    clear_guard(frame, power)
    fill(variances, 0.5)
    record(out, iterations, means)

    predicted_var, precision, gain, weight = 0.0, 0.0, 0.0, 1.0
    for left in range(iterations - 1, -1, -1):
        unknown = max(dot_parts(power, variances) / frame.received.size, _LEAST_VARIANCE)
        predicted_var += weight * (unknown - predicted_var)
        total_var = predicted_var + frame.noise_var
        set_scaled(x, 1.0, means)
        feedback = Feedback(memory, gain, predicted_var, 1 - weight, 0.0)
        gamma = likelihood_slopes(frame, work, x, total_var, feedback, gradient)
        precision += weight * (bounded_curvature(gamma) / total_var - precision)
        gain = weight * math.sqrt(subcarriers / (2 * total_var))
        set_scaled(estimates, gain / subcarriers, gradient)
        mix(matched, 1 - weight, matched, 1.0, estimates)
        mix(centre, 1 - weight, centre, weight, means)

        _estimate(centre, matched, power, precision, estimates, variances)
        clear_guard(frame, estimates)
        clear_guard(frame, variances)
        record(out, left, estimates)
        record_variances(out, variances)
        denoise(frame.constellation, estimates, variances, means)
        clear_guard(frame, means)
        clear_guard(frame, variances)
        weight = damping
    return True
