"""Solving with ΛᴴΛ + ridge·I on each subcarrier, in the layout and precision of `gram`.

Its factors LDLᴴ are held as 1/D on the diagonal and −L below it. They need no pivoting.
"""

import numpy as np

from ..compiler.jit import inline, kernel, leaf
from ..simd.complex_lanes import add_conjugate_product, add_product, real_parts, swap_parts
from ..simd.load_store import WIDE, load_wide, span, store
from ..simd.scratch_rows import add_scaled, blank_scratch, scratch, set_scaled
from ..simd.vector import fma

# Keeps a drawn channel that is singular to rounding from dividing by zero.
_LEAST_PIVOT = 1e-30
# Below this, a share of 1 − ridge·diagonal is lost in rounding.
LEAST_SHARE = 1e-12


@inline
def _factor(
    gram: np.ndarray, at: int, ridge: float, users: int, factors: np.ndarray, to: int
) -> None:
    """Row by row. The upper triangle serves as scratch, for the row's entries times D."""
    for i in range(users):
        pivot = load_wide(gram, (i * users + i, at)) + ridge
        for j in range(i):
            entry = load_wide(gram, (i * users + j, at))
            for m in range(j):
                above, before = (
                    load_wide(factors, (j * users + m, to)),
                    load_wide(factors, (m * users + i, to)),
                )
                entry = add_conjugate_product(entry, above, before)
            lower = -entry * load_wide(factors, (j * users + j, to))
            store(factors, (j * users + i, to), entry)
            store(factors, (i * users + j, to), lower)
            pivot = add_conjugate_product(pivot, lower, entry)
        store(factors, (i * users + i, to), 1.0 / max(real_parts(pivot), max(ridge, _LEAST_PIVOT)))


@inline
def _substitute(factors: np.ndarray, at: int, x: np.ndarray, v: int) -> None:
    users = len(x)
    for i in range(1, users):
        value = load_wide(x, (i, v))
        for j in range(i):
            value = add_product(
                value, load_wide(factors, (i * users + j, at)), load_wide(x, (j, v))
            )
        store(x, (i, v), value)
    for j in range(users - 1, -1, -1):
        value = load_wide(x, (j, v)) * load_wide(factors, (j * users + j, at))
        for i in range(j + 1, users):
            value = add_conjugate_product(
                value, load_wide(factors, (i * users + j, at)), load_wide(x, (i, v))
            )
        store(x, (j, v), value)


@inline
def _inverse_diagonal(factors: np.ndarray, at: int, diagonal: np.ndarray, v: int) -> None:
    """Σ_i |L⁻¹[i, j]|²/D[i] in both parts, with each column of L⁻¹ in the upper triangle."""
    users = len(diagonal)
    for j in range(users):
        squares = 0.5 * load_wide(factors, (j * users + j, at))
        for i in range(j + 1, users):
            entry = load_wide(factors, (i * users + j, at))
            for m in range(j + 1, i):
                left, above = (
                    load_wide(factors, (i * users + m, at)),
                    load_wide(factors, (j * users + m, at)),
                )
                entry = add_product(entry, left, above)
            store(factors, (j * users + i, at), entry)
            squares = fma(entry * entry, load_wide(factors, (i * users + i, at)), squares)
        store(diagonal, (j, v), squares + swap_parts(squares))


@leaf
def factor(gram: np.ndarray, ridge: float, users: int) -> None:
    """Replace the matrix by its factors."""
    for v in range(0, gram.shape[1], WIDE * span(gram)):
        _factor(gram, v, ridge, users, gram, v)


@leaf
def substitute(factors: np.ndarray, x: np.ndarray) -> None:
    for v in range(0, x.shape[1], WIDE * span(x)):
        _substitute(factors, v, x, v)


@leaf
def inverse_diagonal(factors: np.ndarray, diagonal: np.ndarray) -> None:
    for v in range(0, diagonal.shape[1], WIDE * span(diagonal)):
        _inverse_diagonal(factors, v, diagonal, v)


@kernel
def add_zf_step(x: np.ndarray, gain: float, matched: np.ndarray, factors: np.ndarray) -> None:
    """x += gain · (ΛᴴΛ)⁻¹ matched."""
    step = scratch(x.shape[0], x.shape[1], np.complex128)
    set_scaled(step, gain, matched)
    substitute(factors, step)
    add_scaled(x, 1.0, step)


@kernel
def solve(gram: np.ndarray, ridge: float, x: np.ndarray, diagonal: np.ndarray) -> None:
    """x ← (gram + ridge·I)⁻¹x, and `diagonal` gets that of the inverse.

    One vector of subcarriers is factored at a time, so that its factors stay in cache.
    """
    users, width, start = len(x), WIDE * span(x), np.intp(0)
    size = users * users * width
    factors = blank_scratch(1, size, x.dtype)[0, :size].reshape((-1, width))
    for v in range(0, x.shape[1], width):
        _factor(gram, v, ridge, users, factors, start)
        _substitute(factors, start, x, v)
        _inverse_diagonal(factors, start, diagonal, v)


@kernel
def solve_with_ridges(
    gram: np.ndarray, ridges: np.ndarray, x: np.ndarray, diagonal: np.ndarray
) -> None:
    """`solve`, with a ridge for each symbol."""
    users, width, start = len(x), WIDE * span(x), np.intp(0)
    size = users * users * width
    factors = blank_scratch(1, size, x.dtype)[0, :size].reshape((-1, width))
    for v in range(0, x.shape[1], width):
        for i in range(users):
            for at in range(i * users, i * users + i):
                store(factors, (at, 0), load_wide(gram, (at, v)))
            at = i * users + i
            store(factors, (at, 0), load_wide(gram, (at, v)) + load_wide(ridges, (i, v)))
        _factor(factors, start, 0.0, users, factors, start)
        _substitute(factors, start, x, v)
        _inverse_diagonal(factors, start, diagonal, v)


@leaf
def unbias(
    prior: np.ndarray, change: np.ndarray, diagonal: np.ndarray, ridge: float, noise_var: float
) -> None:
    """Take each symbol's own prior out of a linear MMSE estimate, which is prior + change.

    `change` becomes the unbiased estimate, and `diagonal`, that of `solve`, its variance.
    """
    for k in range(len(change)):
        for v in range(0, change.shape[1], WIDE * span(change)):
            inverse = load_wide(diagonal, (k, v))
            gain = 1.0 / max(fma(inverse, -ridge, 1.0), LEAST_SHARE)
            store(change, (k, v), fma(load_wide(change, (k, v)), gain, load_wide(prior, (k, v))))
            store(diagonal, (k, v), inverse * gain * noise_var)
