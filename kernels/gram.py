"""Solving with ΛᴴΛ: a K×K system per subcarrier, with subcarriers across the lanes.

ΛᴴΛ squares the channel's condition number, so it is formed and solved in float64 always.
A Hermitian matrix is (K·K, V) scratch, of which only the lower triangle is used.
"""

import numpy as np

from .casts import convert
from .fft import BLOCK
from .jit import kernel, leaf
from .memory import load, load_within, span, store, zero_vector
from .pairs import add_conjugate_product, add_product, imag_parts, real_parts, times_j
from .rows import add_scaled, padded_length, scratch
from .team import Team, bind, share
from .vector import fma

# Keeps a drawn channel that is singular to rounding from dividing by zero.
_LEAST_PIVOT = 1e-30

# The subcarriers, from first to stop, that one member of the team takes.
_Band = tuple[int, int]


@leaf
def _widen(source: np.ndarray, gain: float, target: np.ndarray, band: _Band) -> None:
    """Copy gain · source into complex128 scratch."""
    for row in range(source.shape[0]):
        for v in range(band[0], band[1], span(source)):
            store(target, (row, v), convert(load_within(source, (row, v)), target) * gain)


@leaf
def _add_gram(block: np.ndarray, users: int, gram: np.ndarray, band: _Band) -> None:
    """gram[i, j] += Σ_n conj(Λ[n, i]) · Λ[n, j], over a (BLOCK·K, V) block of antennas."""
    for v in range(band[0], band[1], span(gram)):
        for i in range(users):
            for j in range(i + 1):
                direct, crossed = load(gram, (i * users + j, v)), zero_vector(gram)
                for row in range(BLOCK):
                    a, b = load(block, (row * users + i, v)), load(block, (row * users + j, v))
                    direct = fma(real_parts(a), b, direct)
                    crossed = fma(imag_parts(a), b, crossed)
                store(gram, (i * users + j, v), direct - times_j(crossed))


@leaf
def _factor(gram: np.ndarray, users: int, band: _Band) -> None:
    """Overwrite gram = LDLᴴ with D on the diagonal and −L below it. It needs no pivoting."""
    for v in range(band[0], band[1], span(gram)):
        for j in range(users):
            pivot = max(real_parts(load(gram, (j * users + j, v))), _LEAST_PIVOT)
            store(gram, (j * users + j, v), pivot)
            # From the bottom up, so that rows above i still hold their unscaled column j.
            for i in range(users - 1, j, -1):
                factor = -load(gram, (i * users + j, v)) / pivot
                for m in range(j + 1, i + 1):
                    entry, above = load(gram, (i * users + m, v)), load(gram, (m * users + j, v))
                    store(gram, (i * users + m, v), add_conjugate_product(entry, above, factor))
                store(gram, (i * users + j, v), factor)


@leaf
def _substitute(factors: np.ndarray, x: np.ndarray) -> None:
    users = x.shape[0]
    for v in range(0, x.shape[1], span(x)):
        for i in range(1, users):
            value = load(x, (i, v))
            for j in range(i):
                value = add_product(value, load(factors, (i * users + j, v)), load(x, (j, v)))
            store(x, (i, v), value)
        for j in range(users - 1, -1, -1):
            value = load(x, (j, v)) / load(factors, (j * users + j, v))
            for i in range(j + 1, users):
                factor = load(factors, (i * users + j, v))
                value = add_conjugate_product(value, factor, load(x, (i, v)))
            store(x, (j, v), value)


@leaf
def _factor_band(
    member: int, index: int, width: int, response: np.ndarray, block: np.ndarray, gram: np.ndarray
) -> None:
    antennas, users, subcarriers = response.shape
    band = index * width, min((index + 1) * width, padded_length(subcarriers))
    for first in range(0, antennas, BLOCK):
        for row in range(BLOCK):
            weight = 1.0 if first + row < antennas else 0.0
            _widen(response[min(first + row, antennas - 1)], weight, block[row * users :], band)
        _add_gram(block, users, gram, band)
    _factor(gram, users, band)


@leaf
def _factor_bands(team: Team, response: np.ndarray, block: np.ndarray, gram: np.ndarray) -> None:
    """Subcarriers are independent, so how they are shared out changes no sum."""
    subcarriers = response.shape[2]
    width = padded_length(-(-subcarriers // team.size))
    job = bind(_factor_band, (width, response, block, gram))
    share(team, np.intp(0), -(-subcarriers // width), job)


@kernel
def factor_gram(response: np.ndarray, team: Team) -> np.ndarray:
    _, users, subcarriers = response.shape
    # Rows a power of two apart would all compete for one cache set.
    block = scratch(BLOCK * users, subcarriers + 1, np.complex128)
    gram = scratch(users * users, subcarriers + 1, np.complex128)
    _factor_bands(team, response, block, gram)
    return gram


@kernel
def add_zf_step(x: np.ndarray, gain: float, matched: np.ndarray, factors: np.ndarray) -> None:
    """x += gain · (ΛᴴΛ)⁻¹ matched."""
    step = scratch(x.shape[0], x.shape[1], np.complex128)
    _widen(matched, gain, step, (np.intp(0), x.shape[1]))
    _substitute(factors, step)
    add_scaled(x, 1.0, step)
