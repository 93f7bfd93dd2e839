"""Each user's gain and error variance, for soft symbols that are gain·(symbol + Gaussian error).

Where the constellation shows through the errors, it tells their size. Where it does not, a detector
that clips, normalises or feeds on its own decisions looks far better than it is. So one Newton step
from the symbols gives an unbiased reference, whose variance the likelihood's curvature tells.
Nothing beats that, and what of the estimates does not correlate with it is further error.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiler.allocation import empty
from ..compiler.jit import kernel, leaf
from ..numerics.error_fit import (
    LEAST_VARIANCE,
    MOST_VARIANCE,
    Spread,
    fit_scale,
    inverse_gain,
    posterior_means,
)
from ..numerics.qam import half_spacing
from ..parallel.threads_per_frame import FrameThreads
from ..passes.antenna_groups import workspace
from ..passes.antenna_passes import likelihood_slopes
from ..passes.frame import Frame, frame_shape
from ..passes.guard_band import clear_guard
from ..passes.quantizer_messages import bounded_curvature
from ..passes.record_output import AT_LEAST, EXACT, SHAPE_ONLY
from ..simd.casts import by_precision, convert
from ..simd.load_store import load, span, store, zero_vector
from ..simd.scratch_rows import scratch, set_scaled, sum_parts
from ..simd.vector import fma, total, where
from .mrc import matched_filter

# Nats of likelihood that the constellation must show for each e-fold of variance.
_TOLL = 3.0
# The variance of |symbol|² in any QAM is below this.
_POWER_VARIANCE = 0.4
# The step may overshoot, so the constellation is the better judge of a variance that is below the
# first times its squared half spacing, unless the reference finds one above the second.
_CLEAR, _SMALL = 0.3, 0.05
# A detector's own variances stand unless the reference finds this many times more.
_LEEWAY = 1.2
# With few users and a coarse ADC, the curvature differs from sample to sample, and the step misses
# errors where it is low. They add about this·(1 − curvature)²/K of the rest. It is a measured rule.
_UNEVENNESS = 0.8
# The step is taken again, from the new fit, if that leaves this many times more of y unknown.
_SURPRISE, _MOST_STEPS = 1.2, 3
# Keeps the scores' scale finite when the symbols are certain and there is no noise.
_LEAST_UNKNOWN = 1e-9


class SoftSymbols(NamedTuple):
    estimates: np.ndarray  # (K, V) scratch
    weights: np.ndarray  # likewise: an error's variance is its user's scale over its weight
    fits: np.ndarray  # (K, 2): each user's 1/gain and scale


class _Reference(NamedTuple):
    """It is means + stride·gradient/powers, all (K, V) scratch."""

    means: np.ndarray
    gradient: np.ndarray
    powers: np.ndarray  # Σ_n |Λ|²


class _Means(NamedTuple):
    """Over one user's symbols, with estimates e and reference u."""

    own: float  # |e|²
    other: float  # |u|²
    both: float  # Re e*u
    variance: float  # 1/weight
    faintness: float  # 1/power


@leaf
def _compare(
    frame: Frame, soft: SoftSymbols, reference: _Reference, k: int, stride: float
) -> _Means:
    """Symbols lost in noise count for little, so that a deep fade cannot swamp the rest."""
    zero = convert(zero_vector(soft.weights), np.float64)
    count = own = other = both = variance = faintness = zero
    for v in range(0, soft.weights.shape[1], span(soft.weights)):
        e, power = convert(load(soft.estimates, (k, v)), zero), load(reference.powers, (k, v))
        share = convert(power, zero) / (convert(power, zero) + frame.noise_var)
        inverse = where(share > 0.0, 1.0 / convert(power, zero), 0.0)
        step = convert(load(reference.gradient, (k, v)), zero) * inverse
        u = fma(step, stride, convert(load(reference.means, (k, v)), zero))
        own, other, both = own + share * e * e, other + share * u * u, both + share * e * u
        variance += where(share > 0.0, share / convert(load(soft.weights, (k, v)), zero), 0.0)
        count, faintness = count + share, fma(share, inverse, faintness)
    if not total(count) > 0:  # a channel estimate from pilots that showed nothing
        return _Means(0.0, 0.0, 0.0, 1.0, 1.0)
    each = 2 / total(count)
    energies = each * total(own), each * total(other), each * total(both)
    return _Means(*energies, each * total(variance) / 2, each * total(faintness) / 2)


@leaf
def _spread(frame: Frame, means: _Means, is_unbiased: bool) -> Spread:
    doubt = math.inf if is_unbiased else math.sqrt(_POWER_VARIANCE / frame.active)
    return Spread(means.own, means.variance, doubt)


@leaf
def _refit(
    frame: Frame, means: _Means, is_unbiased: bool, seen: float, least: float, unseen: float
) -> tuple[float, float]:
    """1/gain and the scale, from the constellation's scale and the reference's variance."""
    if not means.both > 0:
        return 0.0, MOST_VARIANCE
    shown, floor = seen * means.variance, least * means.faintness
    # Power beyond chance in the reference is interference, which its curvature does not see. Where
    # errors are smaller than that chance, the symbols' own power is the likelier cause.
    chance = math.sqrt((_POWER_VARIANCE + floor * (2 + floor)) / frame.active)
    excess = max(means.other - 1 - floor - 2 * chance, 0.0) * floor / (floor + chance)
    excess += means.other * (means.own / means.both * means.other / means.both - 1)
    excess += unseen * (floor + excess)
    trust = 1.0
    if 2 * shown > floor:  # or else the symbols were clipped or sliced, to look so good
        clarity = min(_CLEAR * half_spacing(frame.side) ** 2 / shown, _SMALL / (floor + excess))
        trust = 1 / (1 + clarity**2)
    found = (floor + trust * excess) / (_LEEWAY if is_unbiased else 1.0)
    scale = max(shown, found) / means.variance
    factor = inverse_gain(_spread(frame, means, is_unbiased), scale)
    return factor if is_unbiased else factor + trust * (means.other / means.both - factor), scale


@leaf
def _invert(frame: Frame, variances: np.ndarray, weights: np.ndarray) -> None:
    for k in range(len(variances) - 1):
        for v in range(variances.shape[1]):
            weights[k, v] = (1 + 1j) / min(max(variances[k, v], LEAST_VARIANCE), MOST_VARIANCE)
    clear_guard(frame, weights)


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


@kernel
def calibrate(
    frame: Frame, threads: FrameThreads, variances: np.ndarray, soft: SoftSymbols
) -> None:
    """Fill the weights and fits.

    Unless a detector's own variances give their shape only, it is unbiased, and they are only ever
    raised. A detector that has none gets the shape of MRC's.
    """
    (_, users, subcarriers), (estimates, weights, fits) = frame_shape(frame), soft
    standing = variances[-1, 0] if len(variances) else SHAPE_ONLY
    if standing == EXACT:
        _invert(frame, variances, weights)
        for k in range(users):
            fits[k, 0] = fits[k, 1] = 1
        return
    work, means = workspace(frame, threads), scratch(users, subcarriers, estimates.dtype)
    (_, gradient, powers), seen = matched_filter(frame, work), empty(users, np.float64)
    _drop_nulls(frame, powers)
    clear_guard(frame, powers)
    reference, is_unbiased = _Reference(means, gradient, powers), standing == AT_LEAST
    set_scaled(weights, 1.0, powers)
    _invert(frame, variances, weights)
    for k in range(users):
        spread = _spread(frame, _compare(frame, soft, reference, k, 0.0), is_unbiased)
        least = 1.0 if is_unbiased else frame.noise_var  # which even an ideal ADC leaves
        seen[k] = fit_scale(estimates[k], weights[k], spread, frame.side, least, _TOLL)
        fits[k, 0], fits[k, 1] = inverse_gain(spread, seen[k]), seen[k]

    total_var, least_unknown = 0.0, _LEAST_UNKNOWN * sum_parts(powers)
    for _ in range(_MOST_STEPS):
        unknown = posterior_means(estimates, weights, fits, frame.side, powers, means)
        unknown = max(unknown, least_unknown) / frame.received.size
        if frame.noise_var + unknown < _SURPRISE * total_var:
            break
        total_var = frame.noise_var + unknown
        curvature = bounded_curvature(
            likelihood_slopes(frame, work, means, total_var, None, gradient)
        )
        least, unseen = total_var / curvature, _UNEVENNESS * (1 - curvature) ** 2 / users
        stride = least / math.sqrt(2 * total_var * subcarriers)
        for k in range(users):
            compared = _compare(frame, soft, reference, k, stride)
            fits[k, 0], fits[k, 1] = _refit(frame, compared, is_unbiased, seen[k], least, unseen)
