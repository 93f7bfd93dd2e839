"""The passes over the antennas that detectors are built from.

Each streams BLOCK antennas at a time through product, transforms and adjoint, so Λ is read from
memory once and no N×V temporary exists. Threads share the antennas out by groups.
"""

import math

import numpy as np

from ..compiler.jit import inline, leaf
from ..numerics.channel_products import add_adjoint, multiply
from ..numerics.fft import BLOCK, transform
from ..numerics.normal_cdf import phi_factors
from ..parallel.threads_per_frame import bind
from ..simd.complex_lanes import full_complex
from ..simd.load_store import load, load_within, prefetch, span, store, zero_vector
from ..simd.scratch_rows import clear
from ..simd.vector import Vector, fma, total
from .antenna_groups import Workspace, group_bounds, slot_of, sum_over_groups
from .sample_messages import Feedback, remember_scores, subtract_feedback
from .types import Frame

# Beyond this many users' worth, prefetches queue up and stall φ instead of hiding behind it.
_PREFETCHED_USERS = 4


@leaf
def _correlate_group(
    thread: int, group: int, frame: Frame, work: Workspace, affine: np.ndarray | None
) -> None:
    _, users, subcarriers = frame.response.shape
    time, spectra = work.blocks[thread, 0], work.blocks[thread, 1]
    sums = work.partials[slot_of(work, group)]
    clear(sums)
    start, stop = group_bounds(frame, group)
    for first in range(start, stop, BLOCK):
        rows = min(BLOCK, stop - first)
        for row in range(rows):
            for i in range(0, subcarriers, span(time)):
                r = load_within(frame.received, (first + row, i))
                if affine is not None:
                    r = fma(r, affine[first + row, 0].real, full_complex(r, affine[first + row, 1]))
                store(time, (row, i), r)
        clear(time[rows:])
        transform(work.plans.execute, work.plans.forward, time, spectra)
        add_adjoint(frame.response, first, spectra, sums[:users], sums[users:])
    work.totals[group] = energy(frame.thresholds[start:stop])


@leaf
def energy(values: np.ndarray) -> float:
    result = 0.0
    for n in range(len(values)):
        value = np.complex128(values[n])
        result += value.real * value.real + value.imag * value.imag
    return result


@leaf
def correlate(frame: Frame, work: Workspace, affine: np.ndarray | None, sums: np.ndarray) -> float:
    """Fill (2K, V) scratch with √V·Aᴴr, then Σ_n |Λ|² in both parts; return the mean of |τ|².

    Unless it is None, `affine` (N, 2) holds a real gain and an offset for each antenna's r.
    """
    job = bind(_correlate_group, (frame, work, affine))
    return sum_over_groups(work, job, sums) / len(frame.received)


@inline
def _prefetch_next_block(frame: Frame, antenna: int, i: int) -> None:
    """Keep memory busy while φ computes: fetch one vector's share of the next block's inputs."""
    _, users, subcarriers = frame.response.shape
    ahead = (antenna + BLOCK) * subcarriers
    prefetch(frame.received, ahead + i)
    position = ahead * users + i * min(users, _PREFETCHED_USERS)
    for line in range(_PREFETCHED_USERS):
        prefetch(frame.response, position + line * span(frame.response))


@inline
def margins(r: Vector, signal: Vector, gain: float, offset: complex) -> Vector:
    """u = √(2/N0) · r ⊙ (Ax − τ), from `signal` = √V·Ax and the antenna's `margin_scale`."""
    return r * fma(signal, gain, full_complex(r, offset))


@inline
def margin_scale(frame: Frame, antenna: int, noise_var: float) -> tuple[float, complex]:
    sharpness = math.sqrt(2 / noise_var)
    return sharpness / math.sqrt(frame.received.shape[1]), frame.thresholds[antenna] * -sharpness


@leaf
def score(frame: Frame, first: int, noise_var: float, time: np.ndarray) -> float:
    """Replace rows of √V·Ax, for the antennas from `first`, by r ⊙ φ(u); return Σψ(u)."""
    received, width, curvature = frame.received, span(time), zero_vector(time)
    whole = received.shape[1] // width * width
    for row in range(len(time)):
        antenna = first + row
        gain, offset = margin_scale(frame, antenna, noise_var)
        for i in range(0, whole, width):
            _prefetch_next_block(frame, antenna, i)
            r = load(received, (antenna, i))
            phi, a, b = phi_factors(margins(r, load(time, (row, i)), gain, offset))
            store(time, (row, i), r * phi)
            curvature = fma(a, b, curvature)
        if whole < received.shape[1]:
            r = load_within(received, (antenna, whole))
            phi, a, b = phi_factors(margins(r, load(time, (row, whole)), gain, offset))
            store(time, (row, whole), r * phi)
            curvature = fma(a * abs(r), b, curvature)  # r is zero in the padding
    return -total(curvature)


@leaf
def _score_past_feedback(
    frame: Frame, first: int, noise_var: float, feedback: Feedback, time: np.ndarray
) -> float:
    curvature = 0.0
    for row in range(len(time)):
        antenna = first + row
        subtract_feedback(feedback, antenna, time[row])
        curvature += feedback.memory.shares[antenna] * score(
            frame, antenna, noise_var, time[row : row + 1]
        )
        remember_scores(feedback, antenna, time[row])
    return curvature


@leaf
def _slopes_of_group(
    thread: int,
    group: int,
    frame: Frame,
    work: Workspace,
    x: np.ndarray,
    noise_var: float,
    feedback: Feedback | None,
) -> None:
    time, spectra = work.blocks[thread, 0], work.blocks[thread, 1]
    gradient, curvature = work.partials[slot_of(work, group), : len(x)], 0.0
    clear(gradient)
    start, stop = group_bounds(frame, group)
    for first in range(start, stop, BLOCK):
        rows = min(BLOCK, stop - first)
        multiply(frame.response, first, x, spectra)
        transform(work.plans.execute, work.plans.inverse, spectra, time)
        if feedback is None:
            curvature += score(frame, first, noise_var, time[:rows])
        else:
            curvature += _score_past_feedback(frame, first, noise_var, feedback, time[:rows])
        clear(time[rows:])
        transform(work.plans.execute, work.plans.forward, time, spectra)
        add_adjoint(frame.response, first, spectra, gradient, None)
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
    """Set `gradient` to √V·Aᴴ(r ⊙ φ(u)) at u = √(2/noise_var)·r ⊙ (Ax − τ); return mean ψ(u).

    Feedback is taken from Ax first.
    """
    job = bind(_slopes_of_group, (frame, work, x, noise_var, feedback))
    return sum_over_groups(work, job, gradient) / (2 * frame.received.size)
