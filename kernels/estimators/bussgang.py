"""Linear MMSE, with each sample as its mean, plus a gain times y, plus white distortion."""

import math

import numpy as np

from ..compiler.allocation import empty
from ..compiler.jit import addressable
from ..parallel.threads_per_frame import ALONE
from ..passes.adc import call_linearise
from ..passes.antenna_groups import workspace
from ..passes.antenna_passes import correlate
from ..passes.frame import Frame
from ..simd.complex_lanes import scaled
from ..simd.scratch_rows import blank_scratch
from .training import (
    ENERGIES,
    Estimator,
    Training,
    estimator_signature,
    from_modes,
    mean_power,
    predicted_error,
    swapped_frame,
    to_modes,
)

# For an antenna whose threshold lies so far out that its signs say nothing.
_LEAST_PRECISION = 1e-100


@addressable(estimator_signature)
def bussgang(estimator: Estimator, training: Training, heard: Frame) -> bool:
    (antennas, count, subcarriers), users = training.received.shape, estimator.symbols.shape[1]
    matched = blank_scratch(antennas * users, subcarriers, training.received.dtype)
    powers, gains = empty(count, np.float64), empty((antennas, count), np.float64)
    affine, power = empty((count, 2), np.complex128), mean_power(estimator)[0]
    for t in range(count):
        powers[t] = power
    work = workspace(swapped_frame(estimator, training, 0, heard.adc, heard.noise_var), ALONE)
    for i in range(antennas):
        frame = swapped_frame(estimator, training, i, heard.adc, heard.noise_var)
        call_linearise(frame.adc.linearise, (frame, powers, gains[i], affine))
        correlate(frame, work, affine, matched[i * users : (i + 1) * users])
    modes = empty(training.weights.shape, matched.dtype)
    to_modes(estimator, work, matched, modes)
    for i in range(antennas):
        precision = max(gains[i, 0] ** 2, _LEAST_PRECISION)
        for j in range(modes.shape[1]):
            gain = 1 / ((precision * estimator.facts[ENERGIES, j] + 1) * math.sqrt(subcarriers))
            modes[i, j] = scaled(modes[i, j], gain)
        training.doubts[i, 0] = predicted_error(estimator, 1 / precision)
    from_modes(estimator, work, modes, training)
    return True
