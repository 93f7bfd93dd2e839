"""What is believed of the symbols: estimates with Gaussian errors, and what the constellation adds.

Few users make errors that the scores do not foresee. Trusting the estimates would then lock wrong
decisions in, so each user's variances are raised until they explain how far the estimates lie from
the constellation.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiler.allocation import empty
from ...compiler.jit import inline, kernel, leaf
from ...constellations.constellation import posterior, telling_parts
from ...passes.frame import Frame, Output, frame_shape
from ...passes.record_output import record, record_variances
from ...simd.casts import convert
from ...simd.load_store import WIDE, load, load_wide, span, store, zero_vector
from ...simd.scratch_rows import scratch
from ...simd.vector import Vector, fma, full_like, total, where

# A frame is decided once its posterior expects no more than this share of wrong symbols.
_SURE = 1e-7
# Of the signal's power. It keeps the scores finite when the symbols are certain and noise is nil.
LEAST_UNKNOWN = 1e-10
# A user's symbols are weighed again if the inflation should change by more than this factor.
_SETTLED = 1.1
# If it should rise by this factor, the samples contradict the decisions, however sure they look.
_CONTRADICTED = 2.0
# The plain EM step on the inflation is slow where the errors hide the constellation.
_HASTE = 1.5
# Precisions are held within this factor of 1, which float32 can work with.
_PRECISION_RANGE = 1e18


class Beliefs(NamedTuple):
    """The rows are complex128 (K, V) scratch. A precision of zero marks a symbol that is absent."""

    estimates: np.ndarray  # e, unbiased
    precisions: np.ndarray  # 1/(its variance before inflation), in both parts
    means: np.ndarray  # of the posterior
    spreads: np.ndarray  # the posterior variance of each part
    previous: np.ndarray  # e, one iteration ago
    move: np.ndarray  # its last change
    inflations: np.ndarray  # (K, 2): the one in force, and the one to try next
    slopes: np.ndarray  # (K,) the mean of posterior variance over inflated variance


class Movement(NamedTuple):
    size: float  # the mean of |change of e|², over its inflated variance
    sharpness: float  # the users' mean logarithm of their precision, but for a constant
    cosine: float  # between this change and the last


@kernel
def blank_beliefs(frame: Frame) -> Beliefs:
    _, users, subcarriers = frame_shape(frame)
    rows = scratch(6 * users, subcarriers, np.complex128).reshape((6, users, -1))
    inflations = empty((users, 2), np.float64)
    for k in range(users):
        inflations[k, 0] = inflations[k, 1] = 1
    return Beliefs(
        rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], inflations, empty(users, np.float64)
    )


@leaf
def _weigh_user(frame: Frame, beliefs: Beliefs, k: int) -> tuple[float, float]:
    """Return the mean of squared error over variance, and the sum of the posterior variances."""
    like, deflation = frame.received, 1 / beliefs.inflations[k, 0]
    errors = slopes = spreads = full_like(convert(load_wide(beliefs.means, (k, 0)), like), 0.0)
    for v in range(0, beliefs.means.shape[1], WIDE * span(beliefs.means)):
        estimate = convert(load_wide(beliefs.estimates, (k, v)), like)
        precision = convert(load_wide(beliefs.precisions, (k, v)) * deflation, like)
        is_sent = precision > 0.0
        mean, spread = posterior(frame.constellation, estimate, precision)
        mean, spread = where(is_sent, mean, 0.0), where(is_sent, spread, 0.0)
        store(beliefs.means, (k, v), convert(mean, beliefs.means))
        store(beliefs.spreads, (k, v), convert(spread, beliefs.means))
        precision *= telling_parts(frame.constellation, precision)
        errors = fma((estimate - mean) * precision, estimate - mean, errors)
        slopes, spreads = fma(spread, precision, slopes), spreads + spread
    beliefs.slopes[k] = total(slopes) / frame.active
    return total(errors) / frame.active + beliefs.slopes[k], total(spreads)


@leaf
def weigh(frame: Frame, beliefs: Beliefs, rounds: int) -> bool:
    """Fill the posterior, and return whether it leaves no doubt about any symbol.

    Each user's inflation takes up to `rounds` steps.
    """
    spreads = 0.0
    for k in range(len(beliefs.means)):
        inflation, spread = beliefs.inflations[k], 0.0
        for _ in range(rounds):
            inflation[0] = inflation[1]
            surprise, spread = _weigh_user(frame, beliefs, k)
            inflation[1] = max(inflation[0] * min(surprise**_HASTE, 2 * surprise), 1.0)
            if 1 / _SETTLED < inflation[1] / inflation[0] < _SETTLED:
                break
        spreads += spread if inflation[1] < _CONTRADICTED * inflation[0] else math.inf
    return spreads < _SURE * frame.constellation.spacing**2 * len(beliefs.means) * frame.active


@leaf
def track(frame: Frame, beliefs: Beliefs) -> Movement:
    """Compare the estimates with those of the last call."""
    new = old = both = zero_vector(beliefs.move)
    sharpness = 0.0
    for k in range(len(beliefs.move)):
        precisions = zero_vector(beliefs.move)
        for v in range(0, beliefs.move.shape[1], span(beliefs.move)):
            estimate, last = load(beliefs.estimates, (k, v)), load(beliefs.move, (k, v))
            move = estimate - load(beliefs.previous, (k, v))
            precision = load(beliefs.precisions, (k, v)) * (1 / beliefs.inflations[k, 0])
            new, old = fma(move * precision, move, new), fma(last * precision, last, old)
            both = fma(move * precision, last, both)
            store(beliefs.previous, (k, v), estimate)
            store(beliefs.move, (k, v), move)
            precisions += precision
        sharpness += math.log(max(total(precisions), 1 / _PRECISION_RANGE)) / len(beliefs.move)
    lengths = math.sqrt(total(new)) * math.sqrt(total(old))
    size = total(new) / (len(beliefs.move) * frame.active)
    return Movement(size, sharpness, total(both) / lengths if lengths > 0 else 0.0)


@leaf
def mean_inflation(beliefs: Beliefs) -> float:
    result = 0.0
    for k in range(len(beliefs.inflations)):
        result += beliefs.inflations[k, 0]
    return result / len(beliefs.inflations)


@leaf
def reheat(beliefs: Beliefs, factor: float) -> None:
    """Forget the decisions. The inflation then falls again by itself, as in annealing."""
    for k in range(len(beliefs.inflations)):
        beliefs.inflations[k, 1] *= factor


@inline
def bounded(precision: Vector) -> Vector:
    return min(max(precision, 1 / _PRECISION_RANGE), _PRECISION_RANGE)


@leaf
def conclude(beliefs: Beliefs, iterations_left: int, out: Output) -> None:
    """The estimates stand for every iteration that was not needed."""
    for left in range(min(iterations_left + 1, len(out.estimates))):
        record(out, left, beliefs.estimates)
    for k in range(len(out.variances) - 1):
        for v in range(out.variances.shape[1]):
            precision = max(beliefs.precisions[k, v].real, 1 / _PRECISION_RANGE)
            beliefs.spreads[k, v] = beliefs.inflations[k, 0] / precision
    record_variances(out, beliefs.spreads)
