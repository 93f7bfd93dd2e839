"""Expectation propagation (GEC-SR, arXiv 1803.09190), with K×K solves on each subcarrier.

The quantizer sends the linear model a Gaussian observation m_z of Ax, and the QAM prior sends it a
Gaussian prior m_x. Each has one variance for the whole frame.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiler.jit import addressable, kernel, leaf
from ..compiler.named_fields import read_settings
from ..constellations.constellation import denoise
from ..numerics.gram_solves import LEAST_SHARE, solve, unbias
from ..parallel.threads_per_frame import FrameThreads
from ..passes.adc import finest_variance
from ..passes.antenna_groups import energy, workspace
from ..passes.antenna_passes import likelihood_slopes
from ..passes.channel_operator import antenna_powers, gram_matrix
from ..passes.frame import Frame, Output, detector_signature, frame_shape
from ..passes.guard_band import clear_guard, signal_power
from ..passes.quantizer_messages import (
    BACK_OFF,
    Observation,
    feedback_of,
    first_observation,
    observed,
    predict,
    shorten,
    steady_weight,
)
from ..passes.record_output import is_recorded, record, record_variances
from ..passes.sample_messages import blank_memory
from ..simd.scratch_rows import dot_parts, fill, mix, scratch, set_scaled, sum_parts
from .tempering import temper_variances

# The posterior variance stays above the first, and below the second's share of the estimate's.
_LEAST_VARIANCE, _MOST_SHRINKAGE = 1e-7, 0.99
# Errors may exceed their variance by this factor: a little overconfidence speeds the last steps.
_TOLERATED = 1.5
# The scores may pull this much harder than their weakest so far. More is the start of a runaway.
_GROWTH = 1.5


class EPSettings(NamedTuple):
    iterations: int
    damping: float  # the weight of each new message
    adaptive: bool
    undamped: float  # the share of the damping that the prior's message is spared


class _State(NamedTuple):
    """Complex128 scratch."""

    gram: np.ndarray
    matched: np.ndarray  # Aᴴm_z
    prior: np.ndarray  # m_x
    change: np.ndarray  # x̂ − m_x
    diagonal: np.ndarray
    estimates: np.ndarray  # e
    move: np.ndarray  # e's last change
    spare: np.ndarray


@leaf
def _equivalent_power(frame: Frame, powers: np.ndarray) -> float:
    """The power that, were it every antenna's, would give the quantizers the same overall gain.

    Zero thresholds hide the scale, so that later iterations barely correct a start that is off.
    """
    rest = frame.noise_var + energy(frame.thresholds) / len(powers)
    signal = passed = 0.0
    for n in range(len(powers)):
        signal, passed = signal + powers[n], passed + powers[n] / math.sqrt(powers[n] + rest)
    if passed == 0:  # a channel estimate from pilots that showed nothing
        return 0.0
    # The bounds hold anyway, but for rounding.
    return min(max((signal / passed) ** 2 - rest, signal / len(powers)), signal)


@kernel
def _solve(frame: Frame, state: _State, ridge: float) -> tuple[float, float]:
    """With ridge = g_x/g_z, return g_z·w and the share 1 − g_x·w that the observation has in x̂."""
    mix(state.change, 1.0, state.matched, ridge, state.prior)
    solve(state.gram, ridge, state.change, state.diagonal)
    mix(state.change, 1.0, state.change, -1.0, state.prior)
    clear_guard(frame, state.change)
    clear_guard(frame, state.diagonal)
    inverse = sum_parts(state.diagonal) / (2 * len(state.change) * frame.active)
    return inverse, max(1 - ridge * inverse, LEAST_SHARE)


@leaf
def _update_estimates(state: _State, share: float) -> bool:
    """Return whether they have moved against their last move."""
    mix(state.spare, 1.0, state.prior, 1 / share, state.change)
    mix(state.estimates, 1.0, state.spare, -1.0, state.estimates)
    turned_back = dot_parts(state.estimates, state.move) < 0
    set_scaled(state.move, 1.0, state.estimates)
    set_scaled(state.estimates, 1.0, state.spare)
    return turned_back


@leaf
def _posterior(frame: Frame, state: _State, variance: float) -> float:
    """Leave the symbols' posterior means in `spare`, and return their mean variance."""
    fill(state.diagonal, variance)
    denoise(frame.constellation, state.estimates, state.diagonal, state.spare)
    clear_guard(frame, state.spare)
    clear_guard(frame, state.diagonal)
    return sum_parts(state.diagonal) / (len(state.spare) * frame.active)


@leaf
def _update_prior(frame: Frame, state: _State, variance: float, adaptive: bool) -> float:
    """Leave in `spare` what the constellation adds to the estimates, and return its variance."""
    posterior = _posterior(frame, state, variance)
    if adaptive:
        # Errors that the model does not foresee show as distance from the constellation.
        mix(state.change, 1.0, state.estimates, -1.0, state.spare)
        seen = posterior + dot_parts(state.change, state.change) / (len(state.spare) * frame.active)
        if seen > _TOLERATED * variance:
            variance = seen / _TOLERATED
            posterior = _posterior(frame, state, variance)
    shrinkage = min(max(posterior, _LEAST_VARIANCE) / variance, _MOST_SHRINKAGE)
    gain = 1 / (1 - shrinkage)
    mix(state.spare, gain, state.spare, -gain * shrinkage, state.estimates)
    return variance * shrinkage * gain


@addressable(detector_signature)
def ep(frame: Frame, threads: FrameThreads, settings: np.ndarray, out: Output) -> bool:
    antennas, users, subcarriers = frame_shape(frame)
    iterations, damping, adaptive, undamped = read_settings(settings, EPSettings)
    work = workspace(frame, threads)
    powers = antenna_powers(frame, work)
    memory = blank_memory(frame, powers, adaptive)
    narrow = scratch(2 * users, subcarriers, frame.received.dtype)
    x, gradient = narrow[:users], narrow[users:]
    rows = scratch(7 * users, subcarriers, np.complex128).reshape((7, users, -1))
    gram = gram_matrix(frame, work)
    state = _State(gram, rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6])
    record(out, iterations, state.estimates)

    power = _equivalent_power(frame, powers) if adaptive else signal_power(frame)
    seen, prior_var, ridge, weight = first_observation(power), 1.0, 0.0, 1.0
    least_pull, drift = math.inf, 1.0
    for iteration in range(1, iterations + 1):
        pace, drift = steady_weight(weight, seen.lead, drift)
        # Aᴴp = Aᴴm_z − lead·ridge·(x̂ − m_x), by the equation that x̂ solves.
        mix(state.matched, 1.0, state.matched, -pace * seen.lead * ridge, state.change)
        mix(state.spare, seen.lead, state.prior, seen.lead, state.change)
        set_scaled(x, 1.0, state.spare)
        feedback, total_var = (
            feedback_of(memory, seen, pace, 1.0),
            seen.predicted_var + frame.noise_var,
        )
        gamma = likelihood_slopes(frame, work, x, total_var, feedback, gradient)
        seen = observed(frame, seen, pace, gamma)
        set_scaled(state.spare, seen.gain / subcarriers, gradient)
        clear_guard(frame, state.spare)
        pull, cut = math.sqrt(dot_parts(state.spare, state.spare)) / pace, 1.0
        if adaptive and pull > _GROWTH * least_pull:
            # Many antennas disagree with one sample, whose curvature is far above the mean.
            cut = _GROWTH * least_pull / pull
        least_pull, seen = min(least_pull, pull), shorten(seen, cut)
        mix(state.matched, 1.0, state.matched, cut, state.spare)

        ridge, left = seen.variance / prior_var, iterations - iteration
        inverse, share = _solve(frame, state, ridge)
        if _update_estimates(state, share) and adaptive and iteration > 2:
            damping *= BACK_OFF
        if is_recorded(out, left):
            unbias(state.prior, state.change, state.diagonal, ridge, seen.variance)
            record(out, left, state.change)
            record_variances(out, state.diagonal)
        if not left:
            temper_variances(frame, gram, seen.variance, out)
            break

        prior_weight = weight + (1 - weight) * undamped
        variance = _update_prior(frame, state, inverse * seen.variance / share, adaptive)
        mix(state.prior, 1 - prior_weight, state.prior, prior_weight, state.spare)
        prior_var = (1 - prior_weight) * prior_var + prior_weight * variance
        ridge, weight = seen.variance / prior_var, damping
        seen = predict(seen, _solve(frame, state, ridge)[1] * signal_power(frame) / antennas)
        if adaptive:
            least = finest_variance(frame, min(power, signal_power(frame))) - frame.noise_var
            seen = Observation(seen.variance, seen.gain, max(seen.predicted_var, least), seen.lead)
    return True
