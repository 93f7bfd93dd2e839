"""Undamped GAMP, for as long as it behaves as its theory says.

On uncorrelated users with many antennas each, that is the fastest way to the limit.
"""

import math

import numpy as np

from ...compiler.jit import kernel, leaf
from ...passes.antenna_groups import Workspace
from ...passes.frame import Frame, Output, frame_shape
from ...passes.guard_band import clear_guard
from ...passes.record_output import record
from ...passes.sample_messages import Feedback
from ...passes.unequal_antennas import Antennas, score_antennas, settle_doubts
from ...simd.load_store import load, span, store
from ...simd.scratch_rows import dot_parts, scratch, set_scaled
from ...simd.vector import where
from .beliefs import (
    LEAST_UNKNOWN,
    Beliefs,
    blank_beliefs,
    bounded,
    conclude,
    mean_inflation,
    track,
    weigh,
)

# Estimates that move by this share of their variance stand still.
_STILL = 0.004
# What theory allows: a mean inflation, and a move of a factor on the precision's gain, plus some.
_MOST_INFLATION, _MOVE_FACTOR, _MOVE_SLACK = 1.1, 1.3, 0.02
# One variance stands for every subcarrier's interference. That holds only with this many antennas
# for each user and one more, and once it is below so many times the noise and distortion.
_LEAST_ANTENNAS, _MOST_INTERFERENCE = 4, 2.0


@leaf
def _estimate(
    beliefs: Beliefs, gradient: np.ndarray, gain: float, powers: np.ndarray, sharpness: float
) -> None:
    for k in range(len(powers)):
        for v in range(0, gradient.shape[1], span(powers)):
            power = load(powers, (k, v))
            precision = bounded(power * sharpness)
            step = where(power > 0.0, load(gradient, (k, v)) * gain / (power * sharpness), 0.0)
            store(beliefs.estimates, (k, v), load(beliefs.means, (k, v)) + step)
            store(beliefs.precisions, (k, v), where(power > 0.0, precision, 0.0))


@leaf
def _is_off_course(frame: Frame, beliefs: Beliefs, move: float, growth: float) -> bool:
    """Each estimate should hold all that the last one knew, and so move only by what it learns."""
    chance = 2 / math.sqrt(len(beliefs.means) * frame.active)
    if mean_inflation(beliefs) > _MOST_INFLATION + chance:
        return True
    return move > (_MOVE_FACTOR + chance) * max(growth - 1, 0.0) + _MOVE_SLACK


@leaf
def _has_settled(move: float, last_move: float) -> bool:
    """Whether this move is negligible, or it is small and the next will be, with room to spare."""
    return move < _STILL or (move < 10 * _STILL and 2 * move * move < _STILL * last_move)


@kernel
def run_quickly(
    frame: Frame, work: Workspace, antennas: Antennas, iterations: int, out: Output
) -> int:
    """Return the iterations that are left if it gives up, or else zero."""
    _, users, subcarriers = frame_shape(frame)
    narrow = scratch(3 * users, subcarriers, frame.received.dtype)
    wide = scratch(2 * users, subcarriers, np.complex128)
    x, sums, gradient, powers = narrow[:users], narrow[users:], wide[:users], wide[users:]
    beliefs = blank_beliefs(frame)
    record(out, iterations, beliefs.estimates)

    is_crowded = len(frame.received) < _LEAST_ANTENNAS * (users + 1)
    unknown, gain, sharpness, move = antennas.power, 0.0, 0.0, 0.0
    for left in range(iterations - 1, -1, -1):
        is_first, total_var = left == iterations - 1, frame.noise_var + unknown
        set_scaled(x, 1.0, beliefs.means)
        feedback = Feedback(antennas.memory, gain, unknown, 0.0, 0.0)
        curvature = score_antennas(frame, work, antennas, x, unknown, feedback, sums)
        set_scaled(wide, 1.0, sums)
        if is_first:
            settle_doubts(frame, antennas)
            clear_guard(frame, powers)
            sums = sums[:users]
        growth = math.inf if is_first else curvature / total_var / sharpness
        gain, sharpness = math.sqrt(subcarriers / (2 * total_var)), curvature / total_var
        _estimate(beliefs, gradient, gain / subcarriers, powers, sharpness)

        is_sure = weigh(frame, beliefs, 1 + is_first)
        last_move, move = move, track(frame, beliefs).size
        record(out, left, beliefs.estimates)
        is_clear = unknown < _MOST_INTERFERENCE * (total_var / curvature - unknown)
        is_sure, has_settled = is_sure and is_clear, _has_settled(move, last_move)
        if left and (is_crowded or (has_settled and not is_clear)):
            return left
        if left and not is_sure and _is_off_course(frame, beliefs, move, growth):
            return left
        if not left or is_sure or has_settled:
            conclude(beliefs, left, out)
            break
        unknown = dot_parts(powers, beliefs.spreads) / frame.received.size
        unknown = max(unknown, LEAST_UNKNOWN * antennas.power)
    return 0
