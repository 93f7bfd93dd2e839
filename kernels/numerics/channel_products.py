"""Per-subcarrier products with the response Λ (N, K, V), for the BLOCK antennas from `first`.

Every array but Λ is padded scratch. Each loop reads Λ in memory order, a few rows at a time,
which the hardware prefetches well.
"""

import numpy as np

from ..compiler.jit import inline, leaf
from ..simd.complex_lanes import (
    add_product,
    full_complex,
    imag_parts,
    real_parts,
    swap_parts,
)
from ..simd.load_store import load, load_within, span, store, zero_vector
from ..simd.vector import Vector, fma
from .fft import BLOCK

# Σ Λ·Re s, Σ Λ·Im s, and the sums of the squared parts of Λ, over a block's antennas.
_Sums = tuple[Vector, Vector, Vector]


@inline
def load_response(response: np.ndarray, antenna: int, user: int, v: int) -> Vector:
    """A short last block repeats the last antenna, so that its loops need no second shape."""
    return load_within(response, (min(antenna, response.shape[0] - 1), user, v))


@inline
def _add_user_product(
    response: np.ndarray, first: int, user: int, symbols: np.ndarray, out: np.ndarray, keep: bool
) -> None:
    for v in range(0, response.shape[2], span(response)):
        x = load(symbols, (user, v))
        for row in range(BLOCK):
            so_far = load(out, (row, v)) if keep else zero_vector(out)
            store(
                out, (row, v), add_product(so_far, load_response(response, first + row, user, v), x)
            )


@leaf
def multiply(response: np.ndarray, first: int, symbols: np.ndarray, out: np.ndarray) -> None:
    """out[row] = Σ_k Λ[first + row, k] · symbols[k]."""
    _add_user_product(response, first, 0, symbols, out, False)
    for k in range(1, response.shape[1]):
        _add_user_product(response, first, k, symbols, out, True)


@inline
def _accumulate(sums: _Sums, gain: Vector, s: Vector, is_spare: bool) -> _Sums:
    by_real, by_imag, squares = sums
    squares = squares if is_spare else fma(gain, gain, squares)
    return fma(gain, real_parts(s), by_real), fma(gain, imag_parts(s), by_imag), squares


@inline
def _commit(sums: _Sums, at: tuple[int, int], out: np.ndarray, power: np.ndarray | None) -> None:
    by_real, by_imag, squares = sums
    # conj(Λ)·s = conj(Λ·Re s) + j·conj(Λ·Im s)
    so_far = load(out, at) + swap_parts(by_imag)
    store(out, at, fma(by_real, full_complex(by_real, 1 - 1j), so_far))
    if power is not None:
        store(power, at, load(power, at) + (squares + swap_parts(squares)))


@inline
def _add_user_adjoint(
    response: np.ndarray,
    first: int,
    user: int,
    and_next: bool,
    spectra: np.ndarray,
    out: np.ndarray,
    power: np.ndarray | None,
) -> None:
    """Two users share each load of the spectra; more would compete for one cache set."""
    zero = zero_vector(out)
    for v in range(0, response.shape[2], span(response)):
        own = following = (zero, zero, zero)
        for row in range(BLOCK):
            antenna, s = first + row, load(spectra, (row, v))
            is_spare = antenna >= len(response)
            own = _accumulate(own, load_response(response, antenna, user, v), s, is_spare)
            if and_next:
                gain = load_response(response, antenna, user + 1, v)
                following = _accumulate(following, gain, s, is_spare)
        _commit(own, (user, v), out, power)
        if and_next:
            _commit(following, (user + 1, v), out, power)


@leaf
def add_adjoint(
    response: np.ndarray, first: int, spectra: np.ndarray, out: np.ndarray, power: np.ndarray | None
) -> None:
    """out[k] += Σ_row conj(Λ[first + row, k]) · spectra[row]. Spare rows must be zero.

    Unless it is None, power[k] += Σ_row |Λ[first + row, k]|², in both lanes of each pair.
    """
    users = response.shape[1]
    for k in range(0, users - 1, 2):
        _add_user_adjoint(response, first, k, True, spectra, out, power)
    if users % 2:
        _add_user_adjoint(response, first, users - 1, False, spectra, out, power)
