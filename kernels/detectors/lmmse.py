"""Bussgang LMMSE: each antenna's signs as gain·Ax + mean + white distortion."""

import math

import numpy as np

from ..compiler.jit import addressable, leaf
from ..numerics.fft import Plans
from ..numerics.gram import weighted_gram
from ..numerics.gram_solves import solve, unbias
from ..parallel.threads_per_frame import FrameThreads
from ..passes.antenna_groups import workspace
from ..passes.antenna_passes import correlate
from ..passes.antenna_powers import antenna_powers
from ..passes.guard_band import clear_guard
from ..passes.record_output import record, record_variances
from ..passes.types import Frame, Output, detector_signature
from ..simd.scratch_rows import blank_scratch, scratch, set_scaled

# Signs that vary less than this say nothing that rounding leaves.
_LEAST_SIGN_VARIANCE = 1e-12


@leaf
def _linearise(frame: Frame, powers: np.ndarray, gains: np.ndarray, affine: np.ndarray) -> None:
    """Set each antenna's gain over its distortion's deviation, and the map of r that matches it."""
    for n in range(len(powers)):
        deviation = math.sqrt(powers[n] + frame.noise_var)
        a, b = frame.thresholds[n].real / deviation, frame.thresholds[n].imag / deviation
        mean = -complex(math.erf(a), math.erf(b))
        gain = (math.exp(-a * a) + math.exp(-b * b)) / (math.sqrt(math.pi) * deviation)
        sign_var = max(2 - mean.real**2 - mean.imag**2, _LEAST_SIGN_VARIANCE)
        weight = gain / (sign_var - gain * gain * powers[n]) if powers[n] else 0.0
        gains[n], affine[n, 0], affine[n, 1] = math.sqrt(gain * weight), weight, -weight * mean


@addressable(detector_signature)
def lmmse(
    frame: Frame, plans: Plans, threads: FrameThreads, settings: np.ndarray, out: Output
) -> bool:
    antennas, users, subcarriers = frame.response.shape
    work = workspace(frame, plans, threads)
    gains, affine = np.empty(antennas), np.empty((antennas, 2), np.complex128)
    _linearise(frame, antenna_powers(frame, work), gains, affine)
    sums = blank_scratch(2 * users, subcarriers, frame.response.dtype)
    correlate(frame, work, affine, sums)

    wide = scratch(3 * users, subcarriers, np.complex128).reshape((3, users, -1))
    x, variances, prior = wide[0], wide[1], wide[2]
    set_scaled(x, 1 / math.sqrt(subcarriers), sums[:users])
    solve(weighted_gram(frame.response, gains, threads), 1.0, x, variances)
    unbias(prior, x, variances, 1.0, 1.0)
    clear_guard(frame, x)
    record(out, np.intp(0), x)
    record_variances(out, variances)
    return True
