"""A detector's soft symbols, and their fit to a reference: better ones, whose variances are known.

The reference gives each symbol's posterior, and so the error that the detector must expect.
"""

from typing import NamedTuple

import numpy as np

from ...compiler.allocation import empty
from ...compiler.jit import inline, kernel, leaf
from ...constellations.constellation import is_real, posterior, telling_parts
from ...passes.frame import Frame, Output
from ...passes.guard_band import clear_guard
from ...passes.record_output import SHAPE_ONLY
from ...simd.casts import convert
from ...simd.complex_lanes import swap_parts
from ...simd.load_store import load, span, store, zero_vector
from ...simd.scratch_rows import scratch, set_scaled
from ...simd.vector import Vector, fma, total, where
from .error_fit import LEAST_VARIANCE, MOST_VARIANCE, error_variance

# A detector's own variances stand unless the reference finds this many times more.
_LEEWAY = 1.2
# A gain of 1 counts as much as this many symbols. A few could be fitted to the very points.
_PRIOR_SYMBOLS = 2
# Errors are common from this variance on, over the squared spacing.
_BLURRED = 0.05
# No symbol lies farther from its posterior mean than so many times its variance allows.
_OUTLIER = 9.0


class SoftSymbols(NamedTuple):
    estimates: np.ndarray  # (K, V) scratch
    weights: np.ndarray  # likewise: an error's variance is its user's scale over its weight
    fits: np.ndarray  # (K, 2): each user's 1/gain and scale
    standing: float  # how far the detector's variances hold


@kernel
def soft_symbols(frame: Frame, out: Output) -> SoftSymbols:
    """As the detector gives them. One that has no variances gets no weights."""
    _, users, subcarriers = out.estimates.shape
    rows, fits = scratch(2 * users, subcarriers, out.estimates.dtype), empty((users, 2), np.float64)
    set_scaled(rows, 1.0, out.estimates[-1])
    for k in range(users):
        fits[k, 0] = fits[k, 1] = 1
        for v in range(subcarriers if len(out.variances) else 0):
            weight = 1 / min(max(out.variances[k, v], LEAST_VARIANCE), MOST_VARIANCE)
            rows[users + k, v] = complex(weight, weight)
    clear_guard(frame, rows)
    standing = out.variances[-1, 0] if len(out.variances) else SHAPE_ONLY
    return SoftSymbols(rows[:users], rows[users:], fits, standing)


@inline
def believed(frame: Frame, soft: SoftSymbols, k: int, v: int) -> tuple[Vector, Vector]:
    """The posterior's means and variances. They are zero where nothing is heard."""
    estimate, weight = load(soft.estimates, (k, v)) * soft.fits[k, 0], load(soft.weights, (k, v))
    precision = where(weight > 0.0, 1.0 / error_variance(weight, soft.fits[k, 1]), 0.0)
    mean, spread = posterior(frame.constellation, estimate, precision)
    return where(weight > 0.0, mean, 0.0), where(weight > 0.0, spread, 0.0)


@inline
def _towards_gaussian(
    frame: Frame, reference: SoftSymbols, k: int, v: int, mean: Vector, spread: Vector
) -> tuple[Vector, Vector]:
    """Where errors are common, the posterior of Gaussian symbols takes over.

    Clipped symbols lie nearer the points than Gaussian errors would, and must not count for more.
    """
    variance = min(error_variance(load(reference.weights, (k, v)), reference.fits[k, 1]), 1e6)
    blur = variance * (1 / (_BLURRED * frame.constellation.spacing**2))
    share, prior = blur * blur / (blur * blur + 1.0), 2.0 if is_real(frame.constellation) else 1.0
    kept = prior / (variance + prior)
    linear = load(reference.estimates, (k, v)) * kept
    return fma(linear - mean, share, mean), fma(variance * kept * 0.5 - spread, share, spread)


@leaf
def refit(
    frame: Frame, soft: SoftSymbols, reference: SoftSymbols, k: int, means: np.ndarray
) -> None:
    """Fit one user, and fill its row of `means` with those of the reference's posterior."""
    has_gain = soft.standing == SHAPE_ONLY
    count = errors = both = energy = left = zero = convert(zero_vector(means), np.float64)
    for v in range(0, means.shape[1], span(means)):
        mean, spread = believed(frame, reference, k, v)
        store(means, (k, v), mean)
        if has_gain:
            mean, spread = _towards_gaussian(frame, reference, k, v, mean, spread)
        is_heard = min(load(reference.weights, (k, v)), load(soft.weights, (k, v))) > 0.0
        parts = where(is_heard, telling_parts(frame.constellation, zero), 0.0)
        x, weight = convert(mean, zero), convert(load(soft.weights, (k, v)), zero) * parts
        error = fma(convert(load(soft.estimates, (k, v)), zero), soft.fits[k, 0], -x)
        errors, both = fma(weight * error, error, errors), fma(weight * error, x, both)
        energy, left = fma(weight * x, x, energy), fma(weight, convert(spread, zero), left)
        count += parts
    ee, ex, xx, doubt = total(errors), total(both), total(energy), total(left)
    symbols = total(count) / 2
    if not symbols > 0 or (has_gain and not xx + ex > 0):
        soft.fits[k, 1] = MOST_VARIANCE
        return
    prior = (xx + doubt) * _PRIOR_SYMBOLS / symbols
    change = (doubt - ex) / (xx + ex + prior) if has_gain else 0.0
    expected = (1 + change) ** 2 * ee + change * (2 * (1 + change) * ex + change * xx) + doubt
    soft.fits[k, 0] *= 1 + change
    soft.fits[k, 1] = expected / symbols if has_gain else max(expected / symbols / _LEEWAY, 1.0)


@leaf
def soften_outliers(frame: Frame, soft: SoftSymbols, means: np.ndarray) -> None:
    """One scale serves a user's whole frame, but a few symbols may be far worse than the rest."""
    for k in range(len(means)):
        for v in range(0, means.shape[1], span(means)):
            weight = load(soft.weights, (k, v))
            miss = fma(load(soft.estimates, (k, v)), soft.fits[k, 0], -load(means, (k, v)))
            miss *= miss * telling_parts(frame.constellation, miss)
            allowed = error_variance(weight, soft.fits[k, 1]) * _OUTLIER
            excess = (miss + swap_parts(miss)) / allowed
            store(soft.weights, (k, v), where(excess > 1.0, weight / excess, weight))
