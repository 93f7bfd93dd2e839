"""The passes over the antennas that detectors are built from: each joins the channel to the ADC.

A pass streams BLOCK antennas at a time through product, transforms and adjoint, so the channel is
read from memory once and no N×V temporary exists. Threads share the antennas out by groups.
"""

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


@leaf
def _correlate_group(
    thread: int, group: int, frame: Frame, work: Workspace, affine: np.ndarray, height: int
) -> None:
    time, spectra, sums = (
        work.times[thread],
        work.spectra[thread],
        blank_partial(work, group, height),
    )
    start, stop = group_bounds(frame, group)
    for first in range(start, stop, BLOCK):
        rows = min(BLOCK, stop - first)
        for row in range(rows):
            gain, offset = affine[first + row, 0].real, affine[first + row, 1]
            for i in range(0, frame.received.shape[1], span(time)):
                r = load_within(frame.received, (first + row, i))
                store(time, (row, i), fma(r, gain, full_complex(r, offset)))
        clear(time[rows:])
        add_adjoint(frame, first, time, spectra, sums)
    work.totals[group] = 0.0


@leaf
def correlate(frame: Frame, work: Workspace, affine: np.ndarray, out: np.ndarray) -> None:
    """Fill (2K, V) scratch with √V·Aᴴ(a·r + b), then with Σ_n |Λ|² in both parts.

    `affine` (N, 2) holds each antenna's real gain a and offset b.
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
    noise_var: float,
    feedback: Feedback | None,
) -> None:
    time, spectra = work.times[thread], work.spectra[thread]
    sums, curvature = blank_partial(work, group, len(symbols)), 0.0
    start, stop = group_bounds(frame, group)
    for first in range(start, stop, BLOCK):
        rows = min(BLOCK, stop - first)
        forward(frame, first, symbols, spectra, time)
        if feedback is None:
            curvature += call_on_rows(frame.adc.score, (frame, first, noise_var, time[:rows]))
        else:
            curvature += _score_past_feedback(frame, first, noise_var, feedback, time[:rows])
        clear(time[rows:])
        add_adjoint(frame, first, time, spectra, sums)
    work.totals[group] = curvature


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
    if len(work.summary):
        if feedback is None:
            given = Feedback(Memory(work.partials[:0], work.totals[:0]), 0.0, 0.0, 0.0, 0.0)
        else:
            given = feedback
        arguments = frame, work.threads, work.summary, x, noise_var, given, gradient
        if not call_direct(frame.adc.direct_slopes, arguments):
            raise MemoryError
        return -1.0
    job = bind(_slopes_of_group, (frame, work, split_symbols(frame, work, x), noise_var, feedback))
    sums = adjoint_sums(frame, work, gradient)
    curvature = sum_over_groups(work, job, sums)
    merge_sums(frame, work, sums, gradient)
    return curvature / (2 * frame.received.size)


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
