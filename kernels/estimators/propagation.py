"""The posterior mean, by expectation propagation between the ADC and the Gaussian prior."""

import math

import numpy as np

from ..compiler.allocation import empty
from ..compiler.jit import addressable, kernel, leaf
from ..numerics.fft import BLOCK
from ..parallel.threads_per_frame import ALONE
from ..passes.adc import call_on_rows
from ..passes.antenna_groups import Workspace, energy, workspace
from ..passes.channel_operator import add_adjoint, forward
from ..passes.frame import Frame
from ..passes.quantizer_messages import (
    BACK_OFF,
    Observation,
    feedback_of,
    first_observation,
    observed,
    predict,
    steady_weight,
)
from ..passes.sample_messages import Feedback, Memory, subtract_feedback
from ..simd.complex_lanes import scaled
from ..simd.load_store import load, span, store
from ..simd.scratch_rows import blank_scratch, clear, scratch
from .training import (
    ENERGIES,
    EXTRA_NOISE,
    SHARES,
    Estimator,
    Training,
    estimator_signature,
    expand_weights,
    from_modes,
    mean_power,
    mix_modes,
    predicted_error,
    swapped_frame,
    to_modes,
)

# With less damping, many pilots at a high SNR can make the estimate worse.
_DAMPING = 0.7
_MOST_STRETCH, _LEAST_SIGNAL = 0.15, 1e-100
# An antenna's pace is a row: its `Observation`, and then these.
_WEIGHT, _STRETCH, _DRIFT, _PULL = range(4, 8)


@leaf
def _score_symbols(
    estimator: Estimator,
    frame: Frame,
    work: Workspace,
    x: np.ndarray,
    total_var: float,
    growth: float,
    feedback: Feedback,
    gradient: np.ndarray,
) -> float:
    """Like `likelihood_slopes`, with each symbol's own noise. It returns Σψ, for `total_var`.

    The extra noise rises by `growth`, so that no symbol weighs more than its share in the modes.
    """
    time, spectra, facts, bends = work.times[0], work.spectra[0], estimator.symbol_facts, 0.0
    clear(gradient)
    for first in range(0, len(frame.received), BLOCK):
        rows = min(BLOCK, len(frame.received) - first)
        forward(frame, first, x, spectra, time)
        for t in range(first, first + rows):
            row, own_var = (
                time[t - first : t - first + 1],
                total_var + growth * facts[EXTRA_NOISE, t],
            )
            subtract_feedback(feedback, t, row[0])
            bends += call_on_rows(frame.adc.score, (frame, t, own_var, row)) * total_var / own_var
            scale, weight = math.sqrt(total_var / own_var), 1 / facts[SHARES, t]
            for i in range(0, row.shape[1], span(row)):
                store(row, (0, i), load(row, (0, i)) * scale)
                store(feedback.memory.parts, (t, 1, i), load(row, (0, i)) * weight)
        clear(time[rows:])
        add_adjoint(frame, first, time, spectra, gradient)
    return bends


@leaf
def _real_dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag


@leaf
def _stretch(
    frame: Frame, seen: Observation, samples: float, energies: np.ndarray, state: np.ndarray
) -> float:
    """A factor that takes the estimate's scale the whole way, where an iteration would creep.

    Only samples near a boundary between levels bear on the estimate. Scaling moves those at the
    middle boundary very little, and one bit has no other.
    """
    (matched, last), signal, growth, total = (state[0], state[1]), 0.0, 0.0, 0.0
    for i in range(len(energies)):
        change = scaled(matched[i], 1 / (energies[i] + seen.variance)) - last[i]
        signal += energies[i] * _real_dot(last[i], last[i])
        growth += energies[i] * _real_dot(last[i], change)
        total += energies[i]
    if signal < _LEAST_SIGNAL:
        return 1.0
    near = energy(frame.thresholds[:1]) + seen.predicted_var + frame.noise_var
    pace = near * samples / signal + seen.variance * len(energies) / total
    pace += 1 - 1 / frame.adc.top_level
    return 1 + min(max(growth / signal * max(1 / pace - 1, 0.0), -_MOST_STRETCH), _MOST_STRETCH)


@leaf
def _update(
    estimator: Estimator,
    frame: Frame,
    samples: float,
    iteration: int,
    pace: np.ndarray,
    state: np.ndarray,
    modes: np.ndarray,
) -> None:
    """Take one antenna's scores by mode, and leave in their place where to score next."""
    matched, mean, move = state[0], state[1], state[2]  # by mode: Aᴴm_z, x̂, and its last change
    seen, energies, share = _observation(pace), estimator.facts[ENERGIES], 0.0
    gain = seen.gain / frame.received.shape[1]
    for i in range(len(energies)):
        matched[i] += scaled(modes[i], gain) - scaled(mean[i], pace[_PULL])
        share += energies[i] / (energies[i] + seen.variance)
    pace[_STRETCH] = _stretch(frame, seen, samples, energies, state)
    seen, onward = predict(seen, share / samples), 0.0
    for i in range(len(energies)):
        matched[i] = scaled(matched[i], pace[_STRETCH])
        change = scaled(matched[i], 1 / (energies[i] + seen.variance)) - mean[i]
        onward += _real_dot(move[i], change)
        mean[i], move[i] = mean[i] + change, change
        modes[i] = scaled(mean[i], seen.lead if iteration < estimator.iterations else 1.0)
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
def _start_from_weights(
    estimator: Estimator, work: Workspace, training: Training, state: np.ndarray, modes: np.ndarray
) -> None:
    """The modes are orthogonal but for the weights' scales, so their adjoint nearly undoes them."""
    expand_weights(estimator, work, training)
    for i in range(len(modes)):
        for j in range(modes.shape[1]):
            training.weights[i, j] = scaled(training.weights[i, j], estimator.scales[j] ** -2)
    mix_modes(estimator, estimator.modes_adjoint, training.weights, modes)
    for i in range(len(modes)):
        for j in range(modes.shape[1]):
            state[i, 0, j] = scaled(modes[i, j], estimator.facts[ENERGIES, j])
            state[i, 1, j] = modes[i, j]


@addressable(estimator_signature)
def propagate(estimator: Estimator, training: Training, heard: Frame) -> bool:
    (antennas, count, subcarriers), users = training.received.shape, estimator.symbols.shape[1]
    (power, samples), x, doubts = mean_power(estimator), training.response, training.doubts
    work = workspace(swapped_frame(estimator, training, 0, heard.adc, heard.noise_var), ALONE)
    parts = blank_scratch(2 * antennas * count, subcarriers, x.dtype)
    gradient, modes = scratch(len(x), subcarriers, x.dtype), empty(training.weights.shape, x.dtype)
    state = scratch(3 * antennas, modes.shape[1], np.complex128).reshape((antennas, 3, -1))
    paces = empty((antennas, _PULL + 1), np.float64)
    for i in range(antennas):
        _keep(first_observation(doubts[i, 0] if doubts[i, 0] else power), paces[i])
        paces[i, _WEIGHT] = paces[i, _STRETCH] = paces[i, _DRIFT] = 1
    if doubts[0, 0]:
        _start_from_weights(estimator, work, training, state, modes)

    for iteration in range(1, estimator.iterations + 1):
        for i in range(antennas):
            frame = swapped_frame(estimator, training, i, heard.adc, heard.noise_var)
            pace, seen, own = paces[i], _observation(paces[i]), slice(i * users, (i + 1) * users)
            weight, pace[_DRIFT] = steady_weight(pace[_WEIGHT], seen.lead, pace[_DRIFT])
            pace[_PULL] = weight * seen.lead * seen.variance
            memory = Memory(parts.reshape((antennas, count, 2, -1))[i], pace[:0])
            feedback = feedback_of(memory, seen, weight, pace[_STRETCH])
            total_var = seen.predicted_var + frame.noise_var
            growth = max(total_var / (doubts[i, 0] + frame.noise_var), 1.0)
            bends = _score_symbols(
                estimator, frame, work, x[own], total_var, growth, feedback, gradient[own]
            )
            _keep(observed(frame, seen, weight, bends / (2 * samples)), pace)
        to_modes(estimator, work, gradient, modes)
        for i in range(antennas):
            frame = swapped_frame(estimator, training, i, heard.adc, heard.noise_var)
            _update(estimator, frame, samples, iteration, paces[i], state[i], modes[i])
        from_modes(estimator, work, modes, training)
    for i in range(antennas):
        seen = _observation(paces[i])
        doubts[i, 0], doubts[i, 1] = predicted_error(estimator, seen.variance), 1 - 1 / seen.lead
    return True
