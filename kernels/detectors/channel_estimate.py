"""One antenna's channel from quantized pilots, by expectation propagation with a Gaussian prior.

Pilots and channel swap roles: in a frame whose "antennas" are the P pilot symbols and whose
"response" is the pilots, the unknown symbols are the antenna's K×V response. A few antennas go
in step, so that they share each reading of the estimator's matrices.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types

from ..compiler.allocation import empty
from ..compiler.jit import entry, kernel, leaf, reads, writes
from ..compiler.views import returns_view
from ..constellations.record import CONSTELLATION
from ..numerics.matrix_product import ROWS_AT_ONCE, combine
from ..parallel.threads_per_frame import ALONE
from ..passes.antenna_groups import energy, workspace
from ..passes.frame import ADC, FORM, Frame, HeldChannel
from ..passes.quantizer_messages import (
    BACK_OFF,
    Observation,
    first_observation,
    observe,
    predict,
    steady_weight,
)
from ..passes.sample_messages import Memory
from ..simd.scratch_rows import blank_scratch, copy_rows, scratch

# With less damping, many pilots at a high SNR can make the estimate worse.
_ITERATIONS, _DAMPING = 10, 0.7
_MOST_STRETCH, _LEAST_SIGNAL = 0.15, 1e-100
# An antenna's pace is a row: its `Observation`, and then these.
_WEIGHT, _STRETCH, _DRIFT, _PULL = range(4, 8)


class Estimator(NamedTuple):
    """One antenna's response is h·basis, for K×R independent CN(0, 1) weights h.

    Modes are the combinations of those weights that the pilots show independently. The matrices are
    held as panels.
    """

    pilots: np.ndarray  # (P, K, V)
    basis: np.ndarray  # (R, V)
    basis_adjoint: np.ndarray  # (V, R)
    basis_taps: np.ndarray  # (R, L), or empty if the basis does not lie on taps
    modes: np.ndarray  # (KR, KR), a unit row each
    modes_adjoint: np.ndarray
    energies: np.ndarray  # (KR,) float64: each mode's share of the received pilots' energy
    form: np.ndarray  # one record, for the pilots as a dense channel
    constellation: np.ndarray  # one record, which such a frame needs and never reads


def estimator_type(complex_: Any) -> Any:
    arrays = writes(complex_, 3), *[writes(complex_, 2)] * 5, writes(types.float64, 1)
    return types.NamedTuple((*arrays, writes(FORM, 1), reads(CONSTELLATION, 1)), Estimator)


class Training(NamedTuple):
    """What a few antennas received of the pilots, and what is estimated from it."""

    received: np.ndarray  # (antennas, P, V)
    thresholds: np.ndarray  # (antennas, P)
    steps: np.ndarray  # (antennas, P)
    weights: np.ndarray  # (antennas, KR)
    response: np.ndarray  # (antennas·K, V) scratch


@kernel
def blank_training(estimator: Estimator, antennas: int) -> Training:
    (count, users, subcarriers), dtype = estimator.pilots.shape, estimator.pilots.dtype
    return Training(
        empty((antennas, count, subcarriers), dtype),
        empty((antennas, count), dtype),
        empty((antennas, count), np.float64),
        empty((antennas, len(estimator.energies)), dtype),
        scratch(antennas * users, subcarriers, dtype),
    )


@returns_view
def pilot_frame(
    estimator: Estimator, training: Training, i: int, adc: Any, noise_var: float
) -> Frame:
    pilots, received, steps = estimator.pilots, training.received[i], training.steps[i]
    channel = HeldChannel(pilots, pilots[:0], received[:0], steps[:0], estimator.form[0])
    thresholds = training.thresholds[i]
    qpsk = estimator.constellation[0]
    return Frame(received, thresholds, steps, adc, channel, noise_var, qpsk, pilots.shape[2])


@leaf
def use_converters(
    training: Training, thresholds: np.ndarray, steps: np.ndarray, first: int
) -> None:
    """Give every pilot symbol its antenna's threshold, and its step if it has one."""
    for i in range(len(training.steps)):
        for p in range(training.steps.shape[1]):
            training.thresholds[i, p] = thresholds[first + i]
            training.steps[i, p] = steps[first + i] if len(steps) else 0.0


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


@leaf
def _update(
    frame: Frame,
    energies: np.ndarray,
    iteration: int,
    pace: np.ndarray,
    state: np.ndarray,
    modes: np.ndarray,
) -> None:
    """Take one antenna's scores by mode, and leave in their place where to score next."""
    matched, mean, move = state[0], state[1], state[2]  # by mode: Aᴴm_z, x̂, and its last change
    seen, share = _observation(pace), 0.0
    for i in range(len(energies)):
        matched[i] += modes[i] * (seen.gain / frame.received.shape[1]) - mean[i] * pace[_PULL]
        share += energies[i] / (energies[i] + seen.variance)
    pace[_STRETCH] = _stretch(frame, seen, energies, mean, matched)
    seen, onward = predict(seen, share / frame.received.size), 0.0
    for i in range(len(energies)):
        matched[i] *= pace[_STRETCH]
        change = matched[i] / (energies[i] + seen.variance) - mean[i]
        onward += (move[i].conjugate() * change).real
        mean[i], move[i] = mean[i] + change, change
        modes[i] = mean[i] * (seen.lead if iteration < _ITERATIONS else 1)
    if iteration == 1:
        pace[_WEIGHT] = _DAMPING
    elif onward < 0 and iteration > 2:
        pace[_WEIGHT] *= BACK_OFF
    _keep(seen, pace)


@leaf
def _observation(pace: np.ndarray) -> Observation:
    return Observation(pace[0], pace[1], pace[2], pace[3])


@leaf
def _keep(seen: Observation, pace: np.ndarray) -> None:
    pace[0], pace[1], pace[2], pace[3] = seen


@kernel
def estimate(estimator: Estimator, training: Training, adc: Any, noise_var: float) -> None:
    """Fill the training's weights and response with their posterior means."""
    (antennas, count, subcarriers), users = training.received.shape, estimator.pilots.shape[1]
    energies, weights, x = estimator.energies, training.weights, training.response
    frame = pilot_frame(estimator, training, 0, adc, noise_var)
    work, shares = workspace(frame, ALONE), empty(count, np.float64)
    parts = blank_scratch(2 * antennas * count, subcarriers, x.dtype).reshape(
        (antennas, count, 2, -1)
    )
    gradient, modes = scratch(len(x), subcarriers, x.dtype), empty(weights.shape, x.dtype)
    state = scratch(3 * antennas, len(energies), np.complex128).reshape((antennas, 3, -1))
    paces, power = empty((antennas, _PULL + 1), np.float64), 0.0
    for each in energies:
        power += each / frame.received.size
    for p in range(count):
        shares[p] = 1
    for pace in paces:
        _keep(first_observation(power), pace)
        pace[_WEIGHT] = pace[_STRETCH] = pace[_DRIFT] = 1

    for iteration in range(1, _ITERATIONS + 1):
        for i in range(antennas):
            frame, pace = pilot_frame(estimator, training, i, adc, noise_var), paces[i]
            seen, own = _observation(pace), slice(i * users, (i + 1) * users)
            weight, pace[_DRIFT] = steady_weight(pace[_WEIGHT], seen.lead, pace[_DRIFT])
            memory, stretch = Memory(parts[i], shares), pace[_STRETCH]
            pace[_PULL] = weight * seen.lead * seen.variance
            _keep(observe(frame, work, memory, seen, weight, stretch, x[own], gradient[own]), pace)
        combine(gradient, estimator.basis_adjoint, weights.reshape((len(x), -1)))
        combine(weights, estimator.modes_adjoint, modes)
        for i in range(antennas):
            frame = pilot_frame(estimator, training, i, adc, noise_var)
            _update(frame, energies, iteration, paces[i], state[i], modes[i])
        combine(modes, estimator.modes, weights)
        combine(weights.reshape((len(x), -1)), estimator.basis, x)


def _signature(complex_: Any) -> Any:
    inputs = reads(complex_, 3), reads(complex_, 1), reads(types.float64, 1)
    numbers = types.float64, types.int64
    return types.none(
        estimator_type(complex_), reads(ADC, 1), *inputs, *numbers, writes(complex_, 3)
    )


@entry(_signature)
def fill_estimate(
    estimator: Estimator,
    adc: np.ndarray,
    received: np.ndarray,
    thresholds: np.ndarray,
    steps: np.ndarray,
    noise_var: float,
    start: int,
    out: np.ndarray,
) -> None:
    """Fill (antennas, K, V) with the responses from `start`, given the samples (P, N, V) of all."""
    for first in range(0, len(out), ROWS_AT_ONCE):
        responses = out[first : first + ROWS_AT_ONCE]
        training = blank_training(estimator, len(responses))
        use_converters(training, thresholds, steps, start + first)
        for i in range(len(responses)):
            for p in range(len(received)):
                for t in range(received.shape[2]):
                    training.received[i, p, t] = received[p, start + first + i, t]
        estimate(estimator, training, adc[0], noise_var)
        copy_rows(training.response, responses.reshape((-1, out.shape[2])))
