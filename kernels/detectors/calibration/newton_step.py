"""Calibration against one Newton step.

Where the constellation shows through the errors, it tells their size. Where it does not, a detector
that clips, normalises or feeds on its own decisions looks far better than it is. So one Newton step
from the symbols gives an unbiased reference, whose variance the likelihood's curvature tells.
"""

import math

import numpy as np

from ...compiler.allocation import empty
from ...compiler.jit import kernel, leaf
from ...parallel.threads_per_frame import FrameThreads
from ...passes.antenna_groups import threshold_power, workspace
from ...passes.antenna_passes import likelihood_slopes
from ...passes.frame import Frame, frame_shape
from ...passes.guard_band import clear_guard
from ...passes.quantizer_messages import bounded_curvature
from ...passes.record_output import AT_LEAST, EXACT
from ...simd.casts import by_precision, convert
from ...simd.load_store import load, span, store, zero_vector
from ...simd.scratch_rows import scratch, set_scaled, sum_parts
from ...simd.vector import fma, total, where
from ..mrc import add_mrc_step, matched_filter
from .envelope import hidden_variance, survey_lags
from .error_fit import POWER_VARIANCE, TOLL, Spread, fit_scale, inverse_gain
from .soft_symbols import SoftSymbols, believed, refit, soften_outliers

# Keeps the scores' scale finite when the symbols are certain and there is no noise.
_LEAST_UNKNOWN = 1e-9
# The step is taken again, from the new fit, if what that leaves unknown of y is outside this range.
_LEAST_CHANGE, _MOST_CHANGE, _MOST_STEPS = 0.5, 1.2, 8
# The rest are measured rules. With few users and a coarse ADC, the curvature differs from sample to
# sample, which adds about this·(1 − curvature)²/K to the reference's variance.
_UNEVENNESS = 0.8
# A step that is longer than expected has missed errors too: so many times the surplus, for each
# other user over the spare antennas.
_MISSED = 4.0
# What the envelope hides counts this many times.
_ENVELOPE = 2.0
# The constellation can raise the scale that the reference finds by this factor at most.
_MOST_RAISE = 16.0


@leaf
def _spread(frame: Frame, soft: SoftSymbols, powers: np.ndarray, k: int, doubt: float) -> Spread:
    """Symbols lost in noise count for little, so that a deep fade cannot swamp the rest."""
    count = energy = variance = zero = convert(zero_vector(powers), np.float64)
    for v in range(0, powers.shape[1], span(powers)):
        e, power = convert(load(soft.estimates, (k, v)), zero), convert(load(powers, (k, v)), zero)
        share = power / (power + frame.noise_var)
        count, energy = count + share, fma(share * e, e, energy)
        variance += where(share > 0.0, share / convert(load(soft.weights, (k, v)), zero), 0.0)
    if not total(count) > 0:  # a channel estimate from pilots that showed nothing
        return Spread(0.0, 1.0, doubt)
    return Spread(2 * total(energy) / total(count), total(variance) / total(count), doubt)


@leaf
def _drop_nulls(frame: Frame, powers: np.ndarray) -> None:
    """Powers merged from blocks are rounded relative to their mean. Below that, none is heard."""
    if frame.channel.form.merge:
        share = by_precision(powers, 1e-6, 1e-14) / (2 * frame.received.shape[1])
        for k in range(len(powers)):
            least = share * sum_parts(powers[k : k + 1])
            for v in range(0, powers.shape[1], span(powers)):
                power = load(powers, (k, v))
                store(powers, (k, v), where(power > least, power, 0.0))
    clear_guard(frame, powers)


@leaf
def _believe(
    frame: Frame, soft: SoftSymbols, powers: np.ndarray, k: int, means: np.ndarray
) -> float:
    """Fill a user's posterior means, and return the power of y that they leave unknown."""
    sums = zero_vector(means)
    for v in range(0, means.shape[1], span(means)):
        mean, spread = believed(frame, soft, k, v)
        store(means, (k, v), mean)
        sums = fma(load(powers, (k, v)), spread, sums)
    return total(sums) / frame.received.size


@leaf
def _surplus(
    frame: Frame, reference: SoftSymbols, means: np.ndarray, k: int, noise: float, own: float
) -> float:
    """How far a user's step goes beyond chance, given the noise and what was unknown of it."""
    sums = zero_vector(means)
    for v in range(0, means.shape[1], span(means)):
        step = load(reference.estimates, (k, v)) - load(means, (k, v))
        sums = fma(step * load(reference.weights, (k, v)), step, sums)
    expected = noise * (1 + 2 / math.sqrt(frame.active)) + own * len(frame.received)
    return max(total(sums) / frame.active - expected, 0.0)


@leaf
def _reference_scale(
    frame: Frame, reference: SoftSymbols, k: int, noise: float, hidden: float
) -> float:
    """Power beyond chance in the reference is interference, which its curvature does not see."""
    power, faintness, _ = _spread(frame, reference, reference.weights, k, math.inf)
    floor = noise * faintness
    chance = math.sqrt((POWER_VARIANCE + floor * (2 + floor)) / frame.active)
    excess = max(power - 1 - floor - 2 * chance, 0.0) * floor / (floor + chance)
    return (floor + excess + hidden) / faintness


@leaf
def _fit_to_constellation(frame: Frame, soft: SoftSymbols, powers: np.ndarray, k: int) -> float:
    is_unbiased = soft.standing == AT_LEAST
    doubt = math.inf if is_unbiased else math.sqrt(POWER_VARIANCE / frame.active)
    least = 1.0 if is_unbiased else frame.noise_var  # which even an ideal ADC leaves
    spread, points = _spread(frame, soft, powers, k, doubt), frame.constellation
    scale = fit_scale(soft.estimates[k], soft.weights[k], spread, points, least, TOLL)
    soft.fits[k, 0], soft.fits[k, 1] = inverse_gain(spread, scale), scale
    return scale


@leaf
def _rate_reference(
    frame: Frame,
    reference: SoftSymbols,
    means: np.ndarray,
    unknowns: np.ndarray,
    lags: np.ndarray,
    total_var: float,
    curvature: float,
) -> None:
    """Fill its fits, after a step from the means at that variance."""
    (antennas, users, _), signal = frame_shape(frame), sum_parts(reference.weights) / 2
    noise, coarseness = total_var / curvature, (1 - curvature) ** 2
    near = (threshold_power(frame) + total_var) * frame.received.size / signal
    reach = min(near + 1 - 1 / frame.adc.top_level, 1.0)
    missed = coarseness + _MISSED * (users - 1) / max(antennas - users + 1, 1)
    uneven = 1 + _UNEVENNESS * coarseness / users * (1 - 1 / antennas)
    for k in range(users):
        surplus = _surplus(frame, reference, means, k, noise, unknowns[k])
        own, hidden = (noise - unknowns[k]) * uneven + missed * surplus, 0.0
        power = sum_parts(reference.weights[k : k + 1]) / 2
        if power > 0:
            hidden = hidden_variance(lags, reach, own * frame.active / power)
            hidden *= _ENVELOPE * coarseness * power / signal
        reference.fits[k, 0] = 1
        reference.fits[k, 1] = _reference_scale(frame, reference, k, own, hidden)


@kernel
def calibrate_by_step(
    frame: Frame, threads: FrameThreads, soft: SoftSymbols, has_weights: bool
) -> None:
    """A detector that has no variances gets the shape of MRC's."""
    (_, users, subcarriers), work = frame_shape(frame), workspace(frame, threads)
    _, gradient, powers = matched_filter(frame, work)
    _drop_nulls(frame, powers)
    rows = scratch(2 * users, subcarriers, soft.estimates.dtype)
    reference = SoftSymbols(rows[users:], powers, empty((users, 2), np.float64), EXACT)
    means, seen, unknowns = rows[:users], empty(users, np.float64), empty(users, np.float64)
    if not has_weights:
        set_scaled(soft.weights, 1.0, powers)
    for k in range(users):
        seen[k] = _fit_to_constellation(frame, soft, powers, k)

    least_unknown = _LEAST_UNKNOWN * sum_parts(powers) / frame.received.size
    lags, total_var = survey_lags(frame), 0.0
    for _ in range(_MOST_STEPS):
        variance = frame.noise_var + least_unknown
        for k in range(users):
            unknowns[k] = _believe(frame, soft, powers, k, means)
            variance += unknowns[k]
        if _LEAST_CHANGE * total_var < variance < _MOST_CHANGE * total_var:
            break
        total_var = variance
        gamma = likelihood_slopes(frame, work, means, total_var, None, gradient)
        curvature = bounded_curvature(gamma)
        set_scaled(reference.estimates, 1.0, means)
        stride = math.sqrt(total_var / (2 * subcarriers)) / curvature
        add_mrc_step(reference.estimates, stride, gradient, powers)
        _rate_reference(frame, reference, means, unknowns, lags, total_var, curvature)
        for k in range(users):
            refit(frame, soft, reference, k, gradient)
            soft.fits[k, 1] = max(soft.fits[k, 1], min(seen[k], _MOST_RAISE * soft.fits[k, 1]))
    soften_outliers(frame, soft, gradient)
