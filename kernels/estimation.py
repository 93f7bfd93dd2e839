"""One antenna's channel from its one-bit pilots, by expectation propagation with a Gaussian prior.

Pilots and channel swap roles: in a frame whose "antennas" are the P pilot symbols and whose
"response" is the pilots, the unknown symbols are the antenna's K×V response.
"""

from typing import Any

import numpy as np
from numba import types

from .echo import blank_memory
from .fft import PLANS, Plans
from .groups import Workspace, workspace
from .interface import Estimator, Frame, estimator_type
from .jit import entry, kernel, reads, writes
from .observation import first_observation, observe, predict
from .products import combine
from .rows import copy_rows, scratch
from .team import ALONE

# With less damping, many pilots at a high SNR can make the estimate worse.
_ITERATIONS, _DAMPING = 12, 0.7


@kernel
def pilot_frame(estimator: Estimator, noise_var: float) -> Frame:
    """Its signs and thresholds are yet to be filled."""
    pilots = estimator.pilots
    count, _, subcarriers = pilots.shape
    signs, thresholds = np.empty((count, subcarriers), pilots.dtype), np.empty(count, pilots.dtype)
    return Frame(signs, pilots, thresholds, noise_var, 2, subcarriers)


@kernel
def estimate(frame: Frame, work: Workspace, estimator: Estimator) -> np.ndarray:
    """Return the posterior mean of the response, as (K, V) scratch."""
    _, users, subcarriers = frame.response.shape
    energies, dtype = estimator.energies, frame.response.dtype
    x, gradient = scratch(users, subcarriers, dtype), scratch(users, subcarriers, dtype)
    modes = np.empty((3, 1, len(energies)), dtype)
    weights, scores, mean = modes[0], modes[1], modes[2]
    matched, power = np.empty(len(energies), np.complex128), 0.0
    for i in range(len(energies)):
        matched[i], mean[0, i], power = 0, 0, power + energies[i] / frame.received.size

    memory = blank_memory(frame, energies[:0], np.bool_(False))
    seen, weight = first_observation(power), 1.0
    for left in range(_ITERATIONS - 1, -1, -1):
        pull = weight * seen.variance
        seen = observe(frame, work, memory, seen, weight, x, gradient)
        combine(gradient, estimator.basis_adjoint, weights.reshape((users, -1)))
        combine(weights, estimator.modes_adjoint, scores)
        share = 0.0
        for i in range(len(energies)):
            matched[i] += scores[0, i] * (seen.gain / subcarriers) - mean[0, i] * pull
            share += energies[i] / (energies[i] + seen.variance)
        seen, weight = predict(seen, share / frame.received.size), _DAMPING

        # The next pass takes lead·x̂.
        for i in range(len(energies)):
            mean[0, i] = matched[i] * ((seen.lead if left else 1) / (energies[i] + seen.variance))
        combine(mean, estimator.modes, weights)
        combine(weights.reshape((users, -1)), estimator.basis, x)
    return x


def _signature(complex_: Any) -> Any:
    inputs = reads(complex_, 3), reads(complex_, 1), types.float64, types.int64
    return types.none(estimator_type(complex_), PLANS, *inputs, writes(complex_, 2))


@entry(_signature)
def fill_estimate(
    estimator: Estimator,
    plans: Plans,
    received: np.ndarray,
    thresholds: np.ndarray,
    noise_var: float,
    antenna: int,
    out: np.ndarray,
) -> None:
    """Fill (K, V) with one antenna's response, from the signs (P, N, V) of all."""
    frame = pilot_frame(estimator, noise_var)
    for p in range(len(received)):
        frame.thresholds[p] = thresholds[antenna]
        for t in range(received.shape[2]):
            frame.received[p, t] = received[p, antenna, t]
    copy_rows(estimate(frame, workspace(frame, plans, ALONE), estimator), out)
