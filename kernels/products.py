"""Per-subcarrier products with the response Λ (N, K, V), for the BLOCK antennas from `first`.

Every array but Λ is padded scratch. Each loop reads Λ in memory order, a few rows at a time,
which the hardware prefetches well.
"""

import numpy as np

from .fft import BLOCK
from .jit import inline, leaf
from .memory import load, load_within, span, store, zero_vector
from .pairs import add_product, imag_parts, real_parts, swap_parts, times_j
from .vector import Vector, fma


@inline
def load_response(response: np.ndarray, antenna: int, user: int, v: int) -> Vector:
    """A short last block repeats the last antenna, so that its loops need no second shape."""
    return load_within(response, (min(antenna, response.shape[0] - 1), user, v))


@leaf
def multiply(response: np.ndarray, first: int, symbols: np.ndarray, out: np.ndarray) -> None:
    """out[row] = Σ_k Λ[first + row, k] · symbols[k]."""
    _, users, subcarriers = response.shape
    for k in range(users):
        for v in range(0, subcarriers, span(response)):
            x = load(symbols, (k, v))
            for row in range(BLOCK):
                so_far = load(out, (row, v)) if k else zero_vector(out)
                gain = load_response(response, first + row, k, v)
                store(out, (row, v), add_product(so_far, gain, x))


@leaf
def add_adjoint(response: np.ndarray, first: int, spectra: np.ndarray, out: np.ndarray) -> None:
    """out[k] += Σ_row conj(Λ[first + row, k]) · spectra[row]. Spare rows must be zero."""
    _, users, subcarriers = response.shape
    for k in range(users):
        for v in range(0, subcarriers, span(response)):
            direct, crossed = load(out, (k, v)), zero_vector(out)
            for row in range(BLOCK):
                gain, s = load_response(response, first + row, k, v), load(spectra, (row, v))
                direct = fma(real_parts(gain), s, direct)
                crossed = fma(imag_parts(gain), s, crossed)
            store(out, (k, v), direct - times_j(crossed))


@leaf
def add_power(response: np.ndarray, first: int, power: np.ndarray) -> None:
    """power[k] += Σ_row |Λ[first + row, k]|², in both lanes of each pair."""
    antennas, users, subcarriers = response.shape
    for k in range(users):
        for v in range(0, subcarriers, span(response)):
            squares = zero_vector(power)
            for row in range(BLOCK):
                if first + row < antennas:
                    gain = load_within(response, (first + row, k, v))
                    squares = fma(gain, gain, squares)
            store(power, (k, v), load(power, (k, v)) + (squares + swap_parts(squares)))
