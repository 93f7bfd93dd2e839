"""A frame as a real matrix, and the interval in which the ADC saw each real sample.

The D unknowns run over users, active subcarriers, and real and imaginary parts. The M samples run
likewise over antennas and time.
"""

import math
from typing import NamedTuple

import numpy as np

from ...channel_forms.dense import dense_response
from ...compiler.allocation import empty
from ...compiler.jit import inline, kernel, leaf
from ...numerics.normal_cdf import log_cdf
from ...numerics.normal_interval import Intervals, log_mass
from ...passes.adc import is_ideal
from ...passes.antenna_groups import Workspace
from ...passes.frame import Frame, frame_shape
from ...passes.guard_band import active_subcarrier
from ...simd.casts import by_precision
from ...simd.load_store import load, span, store, zero_vector
from ...simd.scratch_rows import dot_parts, scratch
from ...simd.vector import Vector, fma, full_like

# In standard deviations. An exact sample counts as an interval this narrow.
_NARROWEST = 1e-9
# For the part that a real constellation lacks.
_LEAST_PRIOR = 1e-9


class System(NamedTuple):
    columns: np.ndarray  # (D, M) float64 scratch: what each unknown adds to the samples
    intervals: np.ndarray  # (M, 3), as `_sample_interval` gives them
    noise: float  # the variance of a real sample's noise, or else of its rounding
    priors: np.ndarray  # the variance of a symbol's real part, and of its imaginary part


@leaf
def _sample_interval(
    frame: Frame, antenna: int, r: float, threshold: float, out: np.ndarray
) -> None:
    """Where a real sample says that y lies: a centre, a half-width, and the sign of an open end."""
    half_width = frame.steps[antenna] / 2 if frame.adc.unit_step else 0.0
    out[0], out[1] = threshold + r * (1.0 if is_ideal(frame) else half_width), half_width
    out[2] = math.copysign(1.0, r) if abs(r) >= frame.adc.top_level else 0.0


@kernel
def real_system(frame: Frame, work: Workspace) -> System:
    (antennas, users, subcarriers), response = frame_shape(frame), dense_response(frame, work)
    intervals = empty((2 * antennas * subcarriers, 3), np.float64)
    columns = scratch(2 * users * frame.active, len(intervals), np.float64)
    for t in range(subcarriers):
        for n in range(antennas):
            m, r, threshold = 2 * (n * subcarriers + t), frame.received[n, t], frame.thresholds[n]
            _sample_interval(frame, n, r.real, threshold.real, intervals[m])
            _sample_interval(frame, n, r.imag, threshold.imag, intervals[m + 1])
        for j in range(0, len(columns), 2):
            k, v = j // 2 // frame.active, active_subcarrier(frame, j // 2 % frame.active)
            angle = 2 * math.pi * (v * t % subcarriers) / subcarriers
            cosine, sine = math.cos(angle) / subcarriers**0.5, math.sin(angle) / subcarriers**0.5
            for n in range(antennas):
                m, gain = 2 * (n * subcarriers + t), response[n, k, v]
                columns[j, m] = columns[j + 1, m + 1] = gain.real * cosine - gain.imag * sine
                columns[j, m + 1] = gain.real * sine + gain.imag * cosine
                columns[j + 1, m] = -columns[j, m + 1]
    rounding = by_precision(response, 1e-12, 1e-16) * dot_parts(columns, columns) / len(intervals)
    priors, powers = empty(2, np.float64), frame.constellation.powers
    priors[0], priors[1] = powers.real, max(powers.imag, _LEAST_PRIOR)
    return System(columns, intervals, max(frame.noise_var / 2, rounding), priors)


@inline
def seen_from(system: System, m: int, predictions: Vector, variance: float) -> Intervals:
    """Sample m's interval, in standard deviations from each prediction."""
    sharpness, side = 1 / math.sqrt(variance), full_like(predictions, system.intervals[m, 2])
    half_width = max(system.intervals[m, 1] * sharpness, _NARROWEST)
    centre = (system.intervals[m, 0] - predictions) * sharpness
    return Intervals(centre, half_width, abs(side) > 0.0, side)


@leaf
def fill_costs(system: System, noise: float, trials: np.ndarray, count: int) -> None:
    """Below the first `count` columns of (D + 1, ·) scratch, put −ln of their likelihood."""
    unknowns = len(system.columns)
    for c in range(0, count, span(trials)):
        costs = zero_vector(trials)
        for m in range(len(system.intervals)):
            real = imag = zero_vector(trials)
            for j in range(0, unknowns, 2):
                real = fma(load(trials, (j, c)), system.columns[j, m], real)
                imag = fma(load(trials, (j + 1, c)), system.columns[j + 1, m], imag)
            seen = seen_from(system, m, real + imag, noise)
            if system.intervals[m, 2]:
                costs -= log_cdf(seen.half_width - seen.centre * seen.side)
            else:
                costs -= log_mass(seen)
        store(trials, (unknowns, c), costs)
