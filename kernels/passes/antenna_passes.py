"""The passes over the antennas that detectors are built from: each joins the channel to the ADC.

A pass streams BLOCK antennas at a time through product, transforms and adjoint, so the channel is
read from memory once and no N×V temporary exists. Threads share the antennas out by groups.
"""

from typing import Any

import numpy as np

from ..compiler.jit import leaf
from ..numerics.fft import BLOCK
from ..parallel.threads_per_frame import bind
from ..simd.complex_lanes import full_complex
from ..simd.load_store import load_within, span, store
from ..simd.scratch_rows import clear
from ..simd.vector import fma
from .adc import call_direct, call_on_rows
from .antenna_groups import Workspace, blank_partial, group_bounds, sum_over_groups
from .channel_operator import add_adjoint, adjoint_sums, forward, merge_sums, split_symbols
from .frame import Frame
from .sample_messages import Feedback, Memory, remember_scores, subtract_feedback
from .stacks import stacked


@leaf
def _correlate_group(
    thread: int, group: int, frame: Frame, work: Workspace, affine: np.ndarray, height: int
) -> None:
    time, spectra, antennas = work.times[thread], work.spectra[thread], len(frame.received)
    sums, (start, stop) = blank_partial(work, group, height), group_bounds(frame, group)
    for first in range(start, stop, BLOCK):
        rows = min(BLOCK, stop - first)
        for s in range(len(affine) // antennas):
            received = stacked(frame, s).received
            for row in range(rows):
                at = s * antennas + first + row
                gain, offset = affine[at, 0].real, affine[at, 1]
                for i in range(0, received.shape[1], span(time)):
                    r = load_within(received, (first + row, i))
                    store(time, (row, i), fma(r, gain, full_complex(r, offset)))
            clear(time[rows:])
            add_adjoint(frame, first, time, spectra, sums, s)
    work.totals[group] = 0.0


@leaf
def correlate(frame: Frame, work: Workspace, affine: np.ndarray, out: np.ndarray) -> None:
    """Fill (2K, V) scratch with √V·Aᴴ(a·r + b), then with Σ_n |Λ|² in both parts.

    `affine` (N, 2) holds each antenna's real gain a and offset b. Each further symbol of a stack
    has N more rows there, and K more before the powers.
    """
    sums = adjoint_sums(frame, work, out)
    sum_over_groups(work, bind(_correlate_group, (frame, work, affine, len(sums))), sums)
    merge_sums(frame, work, sums, out)


@leaf
def _score_past_feedback(
    frame: Frame, first: int, noise_var: float, feedback: Feedback, time: np.ndarray
) -> float:
    curvature = 0.0
    for row in range(len(time)):
        antenna = first + row
        subtract_feedback(feedback, antenna, time[row])
        own = call_on_rows(frame.adc.score, (frame, antenna, noise_var, time[row : row + 1]))
        curvature += feedback.memory.shares[antenna] * own
        remember_scores(feedback, antenna, time[row])
    return curvature


@leaf
def _slopes_of_group(
    thread: int,
    group: int,
    frame: Frame,
    work: Workspace,
    symbols: np.ndarray,
    noise_vars: Any,
    feedback: Feedback | None,
    curvatures: np.ndarray,
) -> None:
    time, spectra = work.times[thread], work.spectra[thread]
    sums, (start, stop) = blank_partial(work, group, len(symbols)), group_bounds(frame, group)
    for first in range(start, stop, BLOCK):
        rows = min(BLOCK, stop - first)
        for s in range(len(noise_vars)):
            forward(frame, first, symbols, spectra, time, s)
            if feedback is None:
                arguments = stacked(frame, s), first, noise_vars[s], time[:rows]
                curvature = call_on_rows(frame.adc.score, arguments)
            else:
                curvature = _score_past_feedback(frame, first, noise_vars[s], feedback, time[:rows])
            curvatures[group, s] = curvature + (curvatures[group, s] if first > start else 0.0)
            clear(time[rows:])
            add_adjoint(frame, first, time, spectra, sums, s)


@leaf
def stack_slopes(
    frame: Frame,
    work: Workspace,
    x: np.ndarray,
    noise_vars: Any,
    feedback: Feedback | None,
    gradient: np.ndarray,
    curvatures: np.ndarray,
) -> None:
    """`likelihood_slopes` for each symbol of a stack, with K rows and a noise variance for each.

    `curvatures` is (groups, symbols), and its first row gets the mean curvatures.
    """
    if len(work.summary):
        if feedback is None:
            given = Feedback(Memory(work.partials[:0], work.totals[:0]), 0.0, 0.0, 0.0, 0.0)
        else:
            given = feedback
        arguments = frame, work.threads, work.summary, x, noise_vars[0], given, gradient
        if not call_direct(frame.adc.direct_slopes, arguments):
            raise MemoryError
        curvatures[0, 0] = -1.0
        return
    symbols, sums = split_symbols(frame, work, x), adjoint_sums(frame, work, gradient)
    job = bind(_slopes_of_group, (frame, work, symbols, noise_vars, feedback, curvatures))
    sum_over_groups(work, job, sums)
    merge_sums(frame, work, sums, gradient)
    for s in range(len(noise_vars)):
        for group in range(1, len(curvatures)):
            curvatures[0, s] += curvatures[group, s]
        curvatures[0, s] /= 2 * frame.received.size


@leaf
def likelihood_slopes(
    frame: Frame,
    work: Workspace,
    x: np.ndarray,
    noise_var: float,
    feedback: Feedback | None,
    gradient: np.ndarray,
) -> float:
    """Set `gradient` to √V·Aᴴs, for the ADC's scores s at Ax; return the mean curvature ψ.

    Feedback is taken from Ax first.
    """
    curvatures = work.totals.reshape((len(work.totals), 1))
    stack_slopes(frame, work, x, (noise_var,), feedback, gradient, curvatures)
    return curvatures[0, 0]


@leaf
def _likelihood_of_group(
    thread: int, group: int, frame: Frame, work: Workspace, symbols: np.ndarray, noise_var: float
) -> None:
    time, spectra, result = work.times[thread], work.spectra[thread], 0.0
    start, stop = group_bounds(frame, group)
    for first in range(start, stop, BLOCK):
        forward(frame, first, symbols, spectra, time)
        for row in range(min(BLOCK, stop - first)):
            arguments = frame, first + row, noise_var, time[row : row + 1]
            result += call_on_rows(frame.adc.log_likelihood, arguments)
    work.totals[group] = result


@leaf
def log_likelihood(frame: Frame, work: Workspace, x: np.ndarray, noise_var: float) -> float:
    """ln P(received | x), for (K, V) scratch."""
    job = bind(_likelihood_of_group, (frame, work, split_symbols(frame, work, x), noise_var))
    return sum_over_groups(work, job, x[:0])
