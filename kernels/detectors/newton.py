"""The exact Newton step, on the dense 2KV × 2KV Hessian.

With weights w = −ψ(u), the Hessian maps a change d to Aᴴ(p ⊙ Ad + q ⊙ conj(Ad)), where p and q are
the half sum and half difference of the real and imaginary weights. Products in time are shifts in
frequency, so each column is one adjoint product with shifted spectra of p and q.
"""

import numpy as np

from ..channel_forms.dense import dense_response
from ..compiler.allocation import empty
from ..compiler.jit import addressable, kernel, leaf
from ..numerics.channel_products import add_adjoint
from ..numerics.fft import BLOCK, transform
from ..parallel.threads_per_frame import FrameThreads
from ..passes.adc import call_on_rows
from ..passes.channel_operator import forward, split_symbols
from ..passes.frame import Frame, Output, detector_signature, frame_shape
from ..passes.guard_band import active_subcarrier
from ..simd.casts import by_precision
from ..simd.complex_lanes import add_product, full_complex, imag_parts, real_parts
from ..simd.load_store import load, load_within, span, store, zero_vector
from ..simd.scratch_rows import clear, scratch
from .ascent import Ascent, begin, finish_step, stride, update_gradient


@leaf
def _pack_weights(subcarriers: int, time: np.ndarray) -> None:
    """Replace rows of ψ by (p + jq)/V."""
    for row in range(len(time)):
        for i in range(0, subcarriers, span(time)):
            psi = load(time, (row, i))
            packed = real_parts(psi) + imag_parts(psi) * full_complex(psi, 1 - 1j)
            store(time, (row, i), packed * (-0.5 / subcarriers))


@kernel
def _weight_spectra(frame: Frame, ascent: Ascent) -> np.ndarray:
    """(2, N, 2V): the DFTs of p/V and q/V, each twice over so that a shift is a slice."""
    (antennas, subcarriers), form, work = frame.received.shape, frame.channel.form, ascent.work
    time, spectra, symbols = work.times[0], work.times[-1], split_symbols(frame, work, ascent.x)
    result = empty((2, antennas, 2 * subcarriers), time.dtype)
    for first in range(0, antennas, BLOCK):
        rows = min(BLOCK, antennas - first)
        forward(frame, first, symbols, work.spectra[0], time)
        call_on_rows(frame.adc.curvatures, (frame, first, ascent.noise_vars[0], time[:rows]))
        _pack_weights(subcarriers, time[:rows])
        transform(form.execute, form.full_forward, time, spectra)
        for row in range(rows):
            for v in range(2 * subcarriers):
                # p and q are real, so their DFTs are this one's Hermitian and anti-Hermitian parts.
                value = spectra[row, v % subcarriers]
                mirrored = spectra[row, -v % subcarriers].conjugate()
                result[0, first + row, v] = (value + mirrored) * 0.5
                result[1, first + row, v] = (value - mirrored) * -0.5j
    return result


@leaf
def _add_column(
    response: np.ndarray,
    weights: np.ndarray,
    user: int,
    subcarrier: int,
    change: complex,
    spectra: np.ndarray,
    column: np.ndarray,
) -> None:
    """Add the Hessian's image of a `change` to one symbol."""
    antennas, _, subcarriers = response.shape
    zero = zero_vector(spectra)
    for first in range(0, antennas, BLOCK):
        rows = min(BLOCK, antennas - first)
        for row in range(rows):
            n = first + row
            direct = full_complex(zero, response[n, user, subcarrier] * change)
            mirrored = direct * full_complex(zero, 1 - 1j)
            for v in range(0, subcarriers, span(spectra)):
                p = load_within(weights, (0, n, v + subcarriers - subcarrier))
                q = load_within(weights, (1, n, v + subcarrier))
                store(spectra, (row, v), add_product(add_product(zero, p, direct), q, mirrored))
        clear(spectra[rows:])
        add_adjoint(response, first, spectra, column, None)


@kernel
def curvature_matrix(frame: Frame, response: np.ndarray, ascent: Ascent) -> np.ndarray:
    """Gᵀ diag(−ψ(u)) G in float64, over x's (user, active subcarrier, real or imaginary part)."""
    _, users, subcarriers = frame_shape(frame)
    weights = _weight_spectra(frame, ascent)
    size = 2 * users * frame.active
    matrix = empty((size, size), np.float64)
    column = scratch(users, subcarriers, weights.dtype)
    spectra = scratch(np.intp(BLOCK), subcarriers, weights.dtype)
    for index in range(size):
        user, subcarrier = _symbol(frame, index // 2)
        clear(column)
        change = 1j if index % 2 else 1 + 0j
        _add_column(response, weights, user, subcarrier, change, spectra, column)
        _flatten(frame, column, matrix[index])
    return matrix


@leaf
def _symbol(frame: Frame, index: int) -> tuple[int, int]:
    return index // frame.active, active_subcarrier(frame, index % frame.active)


@leaf
def _flatten(frame: Frame, rows: np.ndarray, out: np.ndarray) -> None:
    for index in range(len(out) // 2):
        value = rows[_symbol(frame, index)]
        out[2 * index], out[2 * index + 1] = value.real, value.imag


@kernel
def _add_newton_step(
    frame: Frame, x: np.ndarray, gain: float, gradient: np.ndarray, matrix: np.ndarray
) -> None:
    # A ridge of the size of the rounding keeps the solve defined where signs have become certain.
    ridge = 1e-250
    for i in range(len(matrix)):
        ridge = max(ridge, matrix[i, i] * by_precision(x, 1e-6, 1e-14))
    for i in range(len(matrix)):
        matrix[i, i] += ridge
    right = empty(len(matrix), np.float64)
    _flatten(frame, gradient, right)
    if not np.isfinite(right.sum() + ridge):
        x[:] = np.nan  # the solver would raise; `detect` explains an overflow instead
        return
    # The transpose of a symmetric matrix is itself, in the order that LAPACK wants.
    step = np.linalg.solve(matrix.T, right)
    for index in range(len(step) // 2):
        x[_symbol(frame, index)] += gain * complex(step[2 * index], step[2 * index + 1])


@addressable(detector_signature)
def newton(frame: Frame, threads: FrameThreads, settings: np.ndarray, out: Output) -> bool:
    ascent = begin(frame, threads, settings, out)
    gain = stride(frame, ascent, np.intp(0))  # the matrix holds the curvature here
    response = dense_response(frame, ascent.work)
    for iteration in range(1, ascent.iterations + 1):
        update_gradient(frame, ascent)
        matrix = curvature_matrix(frame, response, ascent)
        _add_newton_step(frame, ascent.x, gain, ascent.gradient, matrix)
        finish_step(frame, ascent, iteration, out)
    return True
