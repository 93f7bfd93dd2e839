"""Damped expectation propagation, with a K×K solve on each subcarrier.

The ADC sends the linear model a Gaussian observation m_z of Ax, whose variance is a common one
times each antenna's doubt. The constellation sends it a Gaussian prior m_x for each symbol.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiler.allocation import empty
from ...compiler.jit import inline, kernel, leaf
from ...constellations.constellation import is_real
from ...numerics.gram_solves import LEAST_SHARE, solve_with_ridges
from ...numerics.projections import project_to_box
from ...passes.antenna_groups import Workspace
from ...passes.channel_operator import weighted_gram
from ...passes.frame import Frame, Output, frame_shape
from ...passes.guard_band import clear_guard
from ...passes.record_output import record
from ...passes.sample_messages import Feedback
from ...passes.unequal_antennas import Antennas, score_antennas
from ...simd.complex_lanes import swap_parts
from ...simd.load_store import load, span, store, zero_vector
from ...simd.scratch_rows import fill, mix, scratch, set_scaled
from ...simd.vector import Vector, fma, total, where
from ..tempering import temper_variances
from .beliefs import (
    LEAST_UNKNOWN,
    Beliefs,
    Movement,
    blank_beliefs,
    bounded,
    conclude,
    mean_inflation,
    reheat,
    track,
    weigh,
)

# The weight of new messages starts at the first, and never falls below the second.
_FIRST_WEIGHT, _LEAST_WEIGHT = 0.8, 0.15
# It grows while the cosine between two moves is above `_ALIGNED`, and shrinks while below minus it.
_ALIGNED, _SPEED_UP, _BACK_OFF = 0.2, 1.1, 0.7
# How much of a prior follows the symbol's own posterior. More helps correlated users.
_OWN_PART = 0.5
# Bounds on the share that an estimate has in its posterior mean, and on that of m_z in Ax̂.
_LEAST_SLOPE, _MOST_SLOPE = 1e-6, 0.99
# Negligible in an undamped iteration: a move over its variance, and a change of sharpness.
_STILL_MOVE, _STILL_SHARPNESS = 0.001, 0.003
# Circling ends once this many iterations have not raised the sharpness by that much. The count
# starts again after a setback, so that no frame ends while it recovers from one.
_PATIENCE, _PROGRESS, _SETBACK = 20, 0.02, 0.5
# A frame that ends above this inflation has wrong decisions locked in. It is heated that much.
_LOCKED, _HEAT = 1.5, 10.0
# That happens this often at most, and only while so many iterations are left for it to cool.
_MOST_HEATS, _COOLING = 2, 40
# Steps that the inflation may take in one iteration, and twice as many in the first.
_ROUNDS = 3


class _Linear(NamedTuple):
    """The linear model, in complex128 scratch. W divides each antenna by its doubt."""

    gram: np.ndarray  # AᴴWA
    matched: np.ndarray  # AᴴW·m_z
    prior: np.ndarray  # m_x
    certainties: np.ndarray  # 1/(its variance), in both parts
    ridges: np.ndarray  # those, times the variance of m_z
    fit: np.ndarray  # x̂
    diagonal: np.ndarray  # of (gram + ridges)⁻¹


@leaf
def _dimensions(frame: Frame) -> float:
    """Of a symbol, in complex ones. A real symbol's variances count double, as if it had both."""
    return 0.5 if is_real(frame.constellation) else 1.0


@kernel
def _solve(frame: Frame, model: _Linear, variance: float) -> None:
    set_scaled(model.ridges, variance, model.certainties)
    for k in range(len(model.fit)):
        for v in range(0, model.fit.shape[1], span(model.fit)):
            at = k, v
            pull = fma(load(model.ridges, at), load(model.prior, at), load(model.matched, at))
            store(model.fit, at, pull)
    solve_with_ridges(model.gram, model.ridges, model.fit, model.diagonal)
    clear_guard(frame, model.fit)


@leaf
def _estimate(frame: Frame, model: _Linear, variance: float, beliefs: Beliefs) -> None:
    """Take each symbol's own prior out of x̂."""
    for k in range(len(model.fit)):
        for v in range(0, model.fit.shape[1], span(model.fit)):
            at = k, v
            prior, diagonal = load(model.prior, at), load(model.diagonal, at)
            share = max(1.0 - load(model.ridges, at) * diagonal, LEAST_SHARE)
            store(beliefs.estimates, at, prior + (load(model.fit, at) - prior) / share)
            store(beliefs.precisions, at, bounded(share / (diagonal * variance)))
    clear_guard(frame, beliefs.estimates)
    clear_guard(frame, beliefs.precisions)


@inline
def _own_slope(frame: Frame, beliefs: Beliefs, k: int, v: int) -> Vector:
    """How strongly a symbol's posterior mean follows its estimate, as far as a prior can say so."""
    spread, precision = load(beliefs.spreads, (k, v)), load(beliefs.precisions, (k, v))
    scale = 1 / (beliefs.inflations[k, 0] * _dimensions(frame))
    return min((spread + swap_parts(spread)) * precision * scale, 1.0)


@leaf
def _common_slope(frame: Frame, beliefs: Beliefs, k: int) -> float:
    """What keeps the mean of a user's slopes. With less, its decisions would confirm themselves."""
    slopes = zero_vector(beliefs.spreads)
    for v in range(0, beliefs.spreads.shape[1], span(beliefs.spreads)):
        slopes += _own_slope(frame, beliefs, k, v)
    return min(beliefs.slopes[k], _MOST_SLOPE) - _OWN_PART * total(slopes) / (2 * frame.active)


@leaf
def _update_prior(frame: Frame, model: _Linear, beliefs: Beliefs, weight: float) -> float:
    """Choose the priors that move x̂ and its variance by `weight` towards the posterior's.

    Return the factor by which inflation raises the posterior's variances.
    """
    plain = inflated = 0.0
    for k in range(len(model.fit)):
        shares, common = zero_vector(model.fit), _common_slope(frame, beliefs, k)
        for v in range(0, model.fit.shape[1], span(model.fit)):
            at = k, v
            precision = load(beliefs.precisions, at)
            slope = fma(_own_slope(frame, beliefs, k, v), _OWN_PART, common)
            most = min(precision / (precision + _dimensions(frame)), _MOST_SLOPE)
            slope = min(max(slope, _LEAST_SLOPE), most)
            last = precision / (precision + load(model.certainties, at))
            share, fit = fma(slope - last, weight, last), load(model.fit, at)
            mean = fma(load(beliefs.means, at) - fit, weight, fit)
            store(model.prior, at, (mean - share * load(beliefs.estimates, at)) / (1.0 - share))
            certainty = where(precision > 0.0, precision * (1.0 - share) / share, 1.0)
            store(model.certainties, at, certainty)
            shares += share
        plain, inflated = plain + total(shares), inflated + total(shares) * beliefs.inflations[k, 0]
    return inflated / plain


@leaf
def _observed(model: _Linear, beliefs: Beliefs) -> float:
    """The sum over the symbols of the share that m_z has in x̂."""
    shares = zero_vector(model.fit)
    for k in range(len(model.fit)):
        for v in range(0, model.fit.shape[1], span(model.fit)):
            share = 1.0 - load(model.ridges, (k, v)) * load(model.diagonal, (k, v))
            shares += where(load(beliefs.precisions, (k, v)) > 0.0, share, 0.0)
    return total(shares) / 2


@leaf
def _follow_prediction(model: _Linear, reach: float) -> None:
    """Move m_z by `reach` towards Ax̂. By the equation that x̂ solves, that needs no product."""
    for k in range(len(model.fit)):
        for v in range(0, model.fit.shape[1], span(model.fit)):
            at = k, v
            pull = load(model.ridges, at) * (load(model.prior, at) - load(model.fit, at))
            store(model.matched, at, fma(pull, reach, load(model.matched, at)))


@leaf
def _has_settled(now: Movement, last: Movement, weight: float) -> bool:
    change = abs(now.sharpness - last.sharpness)
    return now.size < _STILL_MOVE * weight**2 and change < _STILL_SHARPNESS * weight


@leaf
def _next_weight(weight: float, cosine: float) -> float:
    if cosine > _ALIGNED:
        return min(weight * _SPEED_UP, 1.0)
    return max(weight * _BACK_OFF, _LEAST_WEIGHT) if cosine < -_ALIGNED else weight


@leaf
def _keep_real(frame: Frame, rows: np.ndarray) -> None:
    """Real symbols solve the real part of the model's equations."""
    if is_real(frame.constellation):
        project_to_box(rows, complex(math.inf, 0.0))


@kernel
def _blank_model(frame: Frame, work: Workspace, antennas: Antennas) -> _Linear:
    count, users, subcarriers = frame_shape(frame)
    gains = empty(count, np.float64)
    for n in range(count):
        gains[n] = 1 / math.sqrt(antennas.doubts[n])
    rows = scratch(6 * users, subcarriers, np.complex128).reshape((6, users, -1))
    fill(rows[2], _dimensions(frame))
    gram = weighted_gram(frame, work, gains)
    _keep_real(frame, gram)
    return _Linear(gram, rows[0], rows[1], rows[2], rows[3], rows[4], rows[5])


@kernel
def run_carefully(
    frame: Frame, work: Workspace, antennas: Antennas, iterations: int, out: Output
) -> None:
    """It starts from zero, since the quick way may have locked wrong decisions in."""
    _, users, subcarriers = frame_shape(frame)
    narrow = scratch(2 * users, subcarriers, frame.received.dtype)
    x, gradient, step = narrow[:users], narrow[users:], scratch(users, subcarriers, np.complex128)
    model, beliefs = _blank_model(frame, work, antennas), blank_beliefs(frame)

    unknown, variance, gain, lead, weight = antennas.power, 0.0, 0.0, 1.0, 1.0
    movement, best, best_at = Movement(0.0, -math.inf, 0.0), -math.inf, 0
    heats = 0
    for iteration in range(1, iterations + 1):
        left = iterations - iteration
        # The prediction is p = m_z + lead·(Ax̂ − m_z). At a pace above 2/lead, rounding would grow.
        pace, total_var = min(weight, 2 / lead), frame.noise_var + unknown
        _follow_prediction(model, pace * lead)
        set_scaled(x, lead, model.fit)
        feedback = Feedback(antennas.memory, gain, lead - 1, 1 - pace, pace)
        curvature = score_antennas(frame, work, antennas, x, unknown, feedback, gradient)
        gain = pace * math.sqrt(total_var * subcarriers / 2) / curvature
        set_scaled(step, gain / subcarriers, gradient)
        clear_guard(frame, step)
        _keep_real(frame, step)
        mix(model.matched, 1.0, model.matched, 1.0, step)
        variance += pace * (max(total_var / curvature - unknown, _LEAST_SLOPE * unknown) - variance)

        _solve(frame, model, variance)
        _estimate(frame, model, variance, beliefs)
        is_sure = weigh(frame, beliefs, _ROUNDS * (2 if iteration == 1 else 1))
        record(out, left, beliefs.estimates)
        last, movement = movement, track(frame, beliefs)
        if not best - _SETBACK < movement.sharpness <= best + _PROGRESS:
            best, best_at = movement.sharpness, iteration
        is_done = iteration == best_at + _PATIENCE or _has_settled(movement, last, weight)
        may_heat = heats < _MOST_HEATS and left > _COOLING
        if is_done and may_heat and mean_inflation(beliefs) > _LOCKED:
            reheat(beliefs, _HEAT)
            is_done, heats, best, weight = False, heats + 1, -math.inf, _FIRST_WEIGHT
        if is_done or is_sure or not left:
            conclude(beliefs, left, out)
            temper_variances(frame, model.gram, variance, out)
            break

        if iteration > 2:  # the first move is from zero, and says nothing
            weight = _next_weight(weight, movement.cosine)
        inflation = _update_prior(frame, model, beliefs, weight)
        _solve(frame, model, variance)
        observed = _observed(model, beliefs) * _dimensions(frame) / frame.received.size
        lead = 1 / (1 - min(observed, _MOST_SLOPE))
        unknown = max(variance * (lead - 1) * inflation, LEAST_UNKNOWN * antennas.power)
        if iteration == 1:
            weight = _FIRST_WEIGHT
