"""The Gram matrix ΛᴴΛ: K×K on each subcarrier, with subcarriers across the lanes.

It squares the channel's condition number, so it is in float64 always. A Hermitian matrix is
(K·K, V) scratch, of which only the lower triangle is used.
"""

import numpy as np

from ..compiler.jit import inline, kernel, leaf
from ..parallel.threads_per_frame import FrameThreads, bind, share
from ..simd.casts import convert
from ..simd.complex_lanes import (
    add_conjugate_product,
    add_product,
    imag_parts,
    real_parts,
    swap_parts,
    times_j,
)
from ..simd.load_store import load, load_within, span, store, zero_vector
from ..simd.scratch_rows import padded_length, scratch
from ..simd.vector import Vector, fma, sqrt
from .fft import BLOCK

# The subcarriers, from first to stop, that one thread takes.
_Band = tuple[int, int]


@kernel
def matrix_rows(rows: int, subcarriers: int) -> np.ndarray:
    """Rows a power of two apart would all compete for one cache set."""
    return scratch(rows, subcarriers + 1, np.complex128)


@leaf
def _widen(source: np.ndarray, gain: float, target: np.ndarray, band: _Band) -> None:
    """Copy gain · source into complex128 scratch."""
    for row in range(source.shape[0]):
        for v in range(band[0], band[1], span(source)):
            store(target, (row, v), convert(load_within(source, (row, v)), target) * gain)


@inline
def _column(block: np.ndarray, users: int, user: int, v: int) -> tuple[Vector, ...]:
    """One user's gains at the block's four antennas."""
    return (
        load(block, (user, v)),
        load(block, (users + user, v)),
        load(block, (2 * users + user, v)),
        load(block, (3 * users + user, v)),
    )


@leaf
def add_block_gram(block: np.ndarray, users: int, gram: np.ndarray, band: _Band) -> None:
    """gram[i, j] += Σ_n conj(Λ[n, i]) · Λ[n, j], over a (BLOCK·K, V) block of antennas."""
    for v in range(band[0], band[1], span(gram)):
        for i in range(users):
            own = _column(block, users, i, v)
            for j in range(i + 1):
                direct, crossed = load(gram, (i * users + j, v)), zero_vector(gram)
                other = _column(block, users, j, v)
                for row in range(BLOCK):
                    direct = fma(real_parts(own[row]), other[row], direct)
                    crossed = fma(imag_parts(own[row]), other[row], crossed)
                store(gram, (i * users + j, v), direct - times_j(crossed))


@leaf
def _form_band(
    thread: int,
    index: int,
    width: int,
    response: np.ndarray,
    gains: np.ndarray,
    block: np.ndarray,
    gram: np.ndarray,
) -> None:
    antennas, users, subcarriers = response.shape
    band = index * width, min((index + 1) * width, padded_length(subcarriers))
    for first in range(0, antennas, BLOCK):
        for row in range(BLOCK):
            gain = gains[first + row] if first + row < antennas else 0.0
            _widen(response[min(first + row, antennas - 1)], gain, block[row * users :], band)
        add_block_gram(block, users, gram, band)


@leaf
def _form_bands(
    threads: FrameThreads,
    response: np.ndarray,
    gains: np.ndarray,
    block: np.ndarray,
    gram: np.ndarray,
) -> None:
    """Subcarriers are independent, so how they are shared out changes no sum."""
    subcarriers = response.shape[2]
    width = padded_length(-(-subcarriers // threads.size))
    job = bind(_form_band, (width, response, gains, block, gram))
    share(threads, np.intp(0), -(-subcarriers // width), job)


@kernel
def add_gram(
    response: np.ndarray, gains: np.ndarray, threads: FrameThreads, gram: np.ndarray
) -> None:
    """Add ΛᴴΛ, after each antenna's part of Λ is scaled by its gain."""
    _, users, subcarriers = response.shape
    _form_bands(threads, response, gains, matrix_rows(BLOCK * users, subcarriers), gram)


@leaf
def multiply_gram(gram: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
    users = len(x)
    for v in range(0, x.shape[1], span(x)):
        for i in range(users):
            value = zero_vector(x)
            for j in range(i + 1):
                value = add_product(value, load(gram, (i * users + j, v)), load(x, (j, v)))
            for j in range(i + 1, users):
                value = add_conjugate_product(
                    value, load(gram, (j * users + i, v)), load(x, (j, v))
                )
            store(out, (i, v), value)


@leaf
def sum_magnitudes(gram: np.ndarray, out: np.ndarray) -> None:
    """out[i] = Σ_j |gram[i, j]|, in both parts. As a diagonal matrix it is at least the Gram."""
    users = len(out)
    for v in range(0, out.shape[1], span(out)):
        for i in range(users):
            value = zero_vector(out)
            for j in range(users):
                entry = load(gram, (max(i, j) * users + min(i, j), v))
                value += sqrt(fma(entry, entry, swap_parts(entry * entry)))
            store(out, (i, v), value)
