"""A pass for message passing in which each antenna's prediction of Ax has a variance of its own.

A strong antenna's samples are the less certain, so one variance for all would overrate them. That
matters with few users and few taps, where the antennas' powers lie far apart.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiler.allocation import empty
from ..compiler.jit import kernel, leaf
from ..numerics.fft import BLOCK
from ..parallel.threads_per_frame import bind
from ..simd.load_store import load, span, store
from ..simd.scratch_rows import clear
from .adc import call_on_rows
from .antenna_groups import Workspace, blank_partial, group_bounds, sum_over_groups
from .channel_operator import (
    add_adjoint,
    adjoint_sums,
    antenna_powers,
    forward,
    merge_sums,
    split_symbols,
)
from .frame import Frame, frame_shape
from .quantizer_messages import bounded_curvature
from .sample_messages import Feedback, Memory, blank_memory, subtract_feedback

# Keeps a dead antenna's scores finite.
_LEAST_SHARE = 1e-6
# Where every sample is certain, the message keeps a finite variance.
_LEAST_CURVATURE = 1e-9


class Antennas(NamedTuple):
    memory: Memory  # its shares are the antennas' powers, over their mean
    power: float  # that mean
    doubts: np.ndarray  # (N,) the variance of each prediction, over a common one
    curvatures: np.ndarray  # (N,) the mean of −ψ, in the last pass


@kernel
def survey_antennas(frame: Frame, work: Workspace) -> Antennas:
    """Before anything is known, a prediction's variance is the antenna's power."""
    powers, count = antenna_powers(frame, work), len(frame.received)
    memory, doubts, power = (
        blank_memory(frame, powers, np.bool_(True)),
        empty(count, np.float64),
        0.0,
    )
    for n in range(count):
        doubts[n], power = max(memory.shares[n], _LEAST_SHARE), power + powers[n] / count
    return Antennas(memory, power, doubts, empty(count, np.float64))


@leaf
def settle_doubts(frame: Frame, antennas: Antennas) -> None:
    """After a first pass, shape the doubts as the noise and distortion of each antenna.

    So they become equal for a fine ADC. A weak user's errors do not follow the antennas' powers,
    so with several users they take the square root. Power over doubt keeps the powers' mean.
    """
    shares, doubts, count = antennas.memory.shares, antennas.doubts, len(antennas.doubts)
    passed, weight, exponent = 0.0, 0.0, 1.0 if frame_shape(frame)[1] == 1 else 0.5
    for n in range(count):
        passed += antennas.curvatures[n] / count
    distortion = (1 - bounded_curvature(-passed)) * antennas.power
    for n in range(count):
        doubts[n] = (frame.noise_var + distortion * max(shares[n], _LEAST_SHARE)) ** exponent
        weight += shares[n] / doubts[n] / count
    for n in range(count):
        doubts[n] *= weight


@leaf
def _score_antenna(
    frame: Frame, antennas: Antennas, n: int, unknown: float, feedback: Feedback, row: np.ndarray
) -> None:
    memory, gain, weight, keep, blend = feedback
    own_var = frame.noise_var + unknown * antennas.doubts[n]
    subtract_feedback(Feedback(memory, gain * antennas.doubts[n], weight, keep, blend), n, row[0])
    curvature = call_on_rows(frame.adc.score, (frame, n, own_var, row))
    antennas.curvatures[n] = -curvature / (2 * frame.received.shape[1])
    scale = math.sqrt((frame.noise_var + unknown) / own_var)
    for i in range(0, memory.parts.shape[2], span(row)):
        store(row, (0, i), load(row, (0, i)) * scale)
        store(memory.parts, (n, 1, i), load(row, (0, i)))


@leaf
def _score_group(
    thread: int,
    group: int,
    frame: Frame,
    work: Workspace,
    antennas: Antennas,
    symbols: np.ndarray,
    height: int,
    unknown: float,
    feedback: Feedback,
) -> None:
    time, spectra, sums = (
        work.times[thread],
        work.spectra[thread],
        blank_partial(work, group, height),
    )
    start, stop = group_bounds(frame, group)
    for first in range(start, stop, BLOCK):
        rows = min(BLOCK, stop - first)
        if feedback.gain:
            forward(frame, first, symbols, spectra, time)
        else:
            clear(time)
        for row in range(rows):
            _score_antenna(frame, antennas, first + row, unknown, feedback, time[row : row + 1])
        clear(time[rows:])
        add_adjoint(frame, first, time, spectra, sums)
    work.totals[group] = 0.0


@leaf
def score_antennas(
    frame: Frame,
    work: Workspace,
    antennas: Antennas,
    x: np.ndarray,
    unknown: float,
    feedback: Feedback,
    out: np.ndarray,
) -> float:
    """Score predictions whose variance is `unknown` times their doubt, and return the curvature.

    Both the scores s and the curvature −ψ are in units of N0 + `unknown`. `out` gets √V·Aᴴs, and
    Σ_n |Λ|² if it has 2K rows. The memory gains each antenna's scores times its doubt. A first
    pass, whose feedback has no gain, is at x = 0.
    """
    symbols = split_symbols(frame, work, x) if feedback.gain else x
    sums = adjoint_sums(frame, work, out)
    job = bind(_score_group, (frame, work, antennas, symbols, len(sums), unknown, feedback))
    sum_over_groups(work, job, sums)
    merge_sums(frame, work, sums, out)
    curvature = 0.0
    for n in range(len(antennas.doubts)):
        own_var = frame.noise_var + unknown * antennas.doubts[n]
        curvature += antennas.memory.shares[n] * antennas.curvatures[n] / own_var
    return max(curvature * (frame.noise_var + unknown) / len(antennas.doubts), _LEAST_CURVATURE)
