"""One antenna's channel from quantized pilots, by expectation propagation with a Gaussian prior.

Pilots and channel swap roles: in a frame whose "antennas" are the P pilot symbols and whose
"response" is the pilots, the unknown symbols are the antenna's K×V response.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types

from ..compiler.jit import entry, kernel, leaf, reads, writes
from ..compiler.views import returns_view
from ..numerics.channel_products import combine
from ..parallel.threads_per_frame import ALONE
from ..passes.antenna_groups import Workspace, energy, workspace
from ..passes.frame import ADC, FORM, Channel, Frame, frame_shape
from ..passes.quantizer_messages import BACK_OFF, Observation, first_observation, observe, predict
from ..passes.sample_messages import blank_memory
from ..simd.scratch_rows import copy_rows, scratch

# With less damping, many pilots at a high SNR can make the estimate worse.
_ITERATIONS, _DAMPING = 10, 0.7
_MOST_STRETCH, _LEAST_SIGNAL = 0.15, 1e-100


class Estimator(NamedTuple):
    """One antenna's response is h·basis, for K×R independent CN(0, 1) weights h.

    Modes are the combinations of those weights that the pilots show independently.
    """

    pilots: np.ndarray  # (P, K, V)
    basis: np.ndarray  # (R, V)
    basis_adjoint: np.ndarray  # (V, R)
    modes: np.ndarray  # (KR, KR), a unit row each
    modes_adjoint: np.ndarray
    energies: np.ndarray  # (KR,) float64: each mode's share of the received pilots' energy
    form: np.ndarray  # one record, for the pilots as a dense channel


def estimator_type(complex_: Any) -> Any:
    arrays = writes(complex_, 3), *[writes(complex_, 2)] * 4, writes(types.float64, 1)
    return types.NamedTuple((*arrays, writes(FORM, 1)), Estimator)


@returns_view
def pilot_frame(estimator: Estimator, adc: Any, noise_var: float) -> Frame:
    """Its samples, thresholds and steps are yet to be filled."""
    pilots = estimator.pilots
    count, _, subcarriers = pilots.shape
    received = np.empty((count, subcarriers), pilots.dtype)
    channel = Channel(pilots, pilots[:0], received[:0], estimator.form[0])
    thresholds, steps = np.empty(count, pilots.dtype), np.empty(count)
    return Frame(received, thresholds, steps, adc, channel, noise_var, 2, subcarriers)


@leaf
def use_converter(pilots: Frame, thresholds: np.ndarray, steps: np.ndarray, antenna: int) -> None:
    """Give every pilot symbol that antenna's threshold, and its step if it has one."""
    for p in range(len(pilots.received)):
        pilots.thresholds[p] = thresholds[antenna]
        pilots.steps[p] = steps[antenna] if len(steps) else 0.0


@leaf
def _stretch(
    frame: Frame,
    seen: Observation,
    energies: np.ndarray,
    last: np.ndarray,
    matched: np.ndarray,
) -> float:
    """A factor that takes the estimate's scale the whole way, where an iteration would creep.

    Only samples near a boundary between levels bear on the estimate. Scaling moves those at the
    middle boundary very little, and one bit has no other.
    """
    signal = growth = total = 0.0
    for i in range(len(energies)):
        change = matched[i] / (energies[i] + seen.variance) - last[i]
        signal += energies[i] * (last[i].real ** 2 + last[i].imag ** 2)
        growth += energies[i] * (last[i].conjugate() * change).real
        total += energies[i]
    if signal < _LEAST_SIGNAL:
        return 1.0
    near = energy(frame.thresholds[:1]) + seen.predicted_var + frame.noise_var
    pace = near * frame.received.size / signal + seen.variance * len(energies) / total
    pace += 1 - 1 / frame.adc.top_level
    return 1 + min(max(growth / signal * max(1 / pace - 1, 0.0), -_MOST_STRETCH), _MOST_STRETCH)


@kernel
def estimate(frame: Frame, work: Workspace, estimator: Estimator) -> np.ndarray:
    """Return the posterior mean of the response, as (K, V) scratch."""
    _, users, subcarriers = frame_shape(frame)
    energies, dtype = estimator.energies, frame.received.dtype
    x, gradient = scratch(users, subcarriers, dtype), scratch(users, subcarriers, dtype)
    weights, modes = np.empty((1, len(energies)), dtype), np.empty((1, len(energies)), dtype)
    state, power = scratch(3, len(energies), np.complex128), 0.0
    matched, mean, move = state[0], state[1], state[2]  # by mode: Aᴴm_z, x̂, and its last change
    for each in energies:
        power += each / frame.received.size

    memory = blank_memory(frame, energies[:0], np.bool_(False))
    seen, weight, stretch, damping = first_observation(power), 1.0, 1.0, _DAMPING
    for iteration in range(1, _ITERATIONS + 1):
        pull = weight * seen.lead * seen.variance
        seen = observe(frame, work, memory, seen, weight, stretch, x, gradient)
        combine(gradient, estimator.basis_adjoint, weights.reshape((users, -1)))
        combine(weights, estimator.modes_adjoint, modes)
        share = 0.0
        for i in range(len(energies)):
            matched[i] += modes[0, i] * (seen.gain / subcarriers) - mean[i] * pull
            share += energies[i] / (energies[i] + seen.variance)
        stretch = _stretch(frame, seen, energies, mean, matched)
        seen, onward = predict(seen, share / frame.received.size), 0.0

        for i in range(len(energies)):
            matched[i] *= stretch
            change = matched[i] / (energies[i] + seen.variance) - mean[i]
            onward += (move[i].conjugate() * change).real
            mean[i], move[i] = mean[i] + change, change
            modes[0, i] = mean[i] * (seen.lead if iteration < _ITERATIONS else 1)
        weight = damping = damping * BACK_OFF if onward < 0 and iteration > 2 else damping
        combine(modes, estimator.modes, weights)
        combine(weights.reshape((users, -1)), estimator.basis, x)
    return x


def _signature(complex_: Any) -> Any:
    inputs = reads(complex_, 3), reads(complex_, 1), reads(types.float64, 1)
    numbers = types.float64, types.int64
    return types.none(
        estimator_type(complex_), reads(ADC, 1), *inputs, *numbers, writes(complex_, 2)
    )


@entry(_signature)
def fill_estimate(
    estimator: Estimator,
    adc: np.ndarray,
    received: np.ndarray,
    thresholds: np.ndarray,
    steps: np.ndarray,
    noise_var: float,
    antenna: int,
    out: np.ndarray,
) -> None:
    """Fill (K, V) with one antenna's response, from the samples (P, N, V) of all."""
    frame = pilot_frame(estimator, adc[0], noise_var)
    use_converter(frame, thresholds, steps, antenna)
    for p in range(len(received)):
        for t in range(received.shape[2]):
            frame.received[p, t] = received[p, antenna, t]
    copy_rows(estimate(frame, workspace(frame, ALONE), estimator), out)
