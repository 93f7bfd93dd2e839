"""The passes over the antennas that detectors are built from.

Each streams BLOCK antennas at a time through product, transforms and adjoint, so Λ is read from
memory once and no N×V temporary exists. `time` and `spectra` are (BLOCK, V) scratch.
"""

import math

import numpy as np

from .fft import BLOCK, Plans, transform
from .interface import Frame
from .jit import inline, leaf
from .memory import load, load_within, prefetch, span, store, zero_vector
from .normal import phi_psi
from .pairs import full_complex
from .products import add_adjoint, add_power, multiply
from .rows import clear
from .vector import Vector, fma, join, total

# Beyond this many users' worth, prefetches queue up and stall φ instead of hiding behind it.
_PREFETCHED_USERS = 4


@leaf
def correlate(
    frame: Frame,
    plans: Plans,
    time: np.ndarray,
    spectra: np.ndarray,
    matched: np.ndarray,
    power: np.ndarray,
) -> None:
    """Add √V·Aᴴr to `matched`, and Σ_n |Λ|² to both parts of `power`."""
    antennas, subcarriers = frame.received.shape
    for first in range(0, antennas, BLOCK):
        rows = min(BLOCK, antennas - first)
        for row in range(rows):
            for i in range(0, subcarriers, span(time)):
                store(time, (row, i), load_within(frame.received, (first + row, i)))
        clear(time, rows)
        transform(plans.execute, plans.forward, time, spectra)
        add_adjoint(frame.response, first, spectra, matched)
        add_power(frame.response, first, power)


@inline
def _prefetch_next_block(frame: Frame, antenna: int, i: int) -> None:
    """Keep memory busy while φ computes: fetch two vectors' share of the next block's inputs."""
    _, users, subcarriers = frame.response.shape
    position, line = (antenna + BLOCK) * subcarriers + i, span(frame.response)
    for count in range(2):
        prefetch(frame.received, position + count * line)
    for count in range(2 * min(users, _PREFETCHED_USERS)):
        prefetch(frame.response, position * users + count * line)


@inline
def margins(r: Vector, signal: Vector, gain: float, offset: complex) -> Vector:
    """u = √(2/N0) · r ⊙ (Ax − τ), from `signal` = √V·Ax and the antenna's `margin_scale`."""
    return r * fma(signal, gain, full_complex(r, offset))


@inline
def margin_scale(frame: Frame, antenna: int, noise_var: float) -> tuple[float, complex]:
    sharpness = math.sqrt(2 / noise_var)
    return sharpness / math.sqrt(frame.received.shape[1]), frame.thresholds[antenna] * -sharpness


@leaf
def _score(frame: Frame, antenna: int, noise_var: float, time: np.ndarray, row: int) -> float:
    """Replace a row of √V·Ax by r ⊙ φ(u), and return Σψ(u)."""
    received, width = frame.received, span(time)
    curvature = join(zero_vector(time), zero_vector(time))
    gain, offset = margin_scale(frame, antenna, noise_var)
    for i in range(0, received.shape[1], 2 * width):
        _prefetch_next_block(frame, antenna, i)
        r = join(load_within(received, (antenna, i)), load_within(received, (antenna, i + width)))
        y = join(load(time, (row, i)), load(time, (row, i + width)))
        phi, psi = phi_psi(margins(r, y, gain, offset))
        store(time, (row, i), r * phi)
        curvature = fma(abs(r), psi, curvature)  # |r| is zero in the padding
    return total(curvature)


@leaf
def likelihood_slopes(
    frame: Frame,
    plans: Plans,
    x: np.ndarray,
    noise_var: float,
    time: np.ndarray,
    spectra: np.ndarray,
    gradient: np.ndarray,
) -> float:
    """Set `gradient` to √V·Aᴴ(r ⊙ φ(u)) at u = √(2/noise_var)·r ⊙ (Ax − τ); return mean ψ(u)."""
    antennas, subcarriers = frame.received.shape
    curvature = 0.0
    clear(gradient, np.intp(0))
    for first in range(0, antennas, BLOCK):
        rows = min(BLOCK, antennas - first)
        multiply(frame.response, first, x, spectra)
        transform(plans.execute, plans.inverse, spectra, time)
        for row in range(rows):
            curvature += _score(frame, first + row, noise_var, time, row)
        clear(time, rows)
        transform(plans.execute, plans.forward, time, spectra)
        add_adjoint(frame.response, first, spectra, gradient)
    return curvature / (2 * antennas * subcarriers)
