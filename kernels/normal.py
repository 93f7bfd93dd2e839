"""log Φ(u) of the standard normal law, and its derivatives φ and ψ.

All three follow from the hazard h(a) = pdf(a)/Φ(−a) at a = |u|. Its excess d = h − a is fitted
directly (`tools/fit_hazard.py`), so ψ = −φ·(u + φ) = −h·d never cancels for u ≪ 0.
"""

import math

import numpy as np
from numba import types

from .casts import by_precision
from .elementary import LN2, exp2, log, log1p, polynomial
from .jit import entry, inline, reads, writes
from .memory import load_within, span, store_within
from .vector import Vector, fma, where

_NUMERATOR_SINGLE = (40.56491827026448, 24.86458388862303, 7.249629129699293, 1.0)
_DENOMINATOR_SINGLE = (
    50.84074506430969, 54.31221984889624, 26.903116435293203, 7.248977797241397, 1.0,
)  # fmt: skip
_NUMERATOR_DOUBLE = (
    700579.6647473965, 937179.3472546547, 632903.1666762467, 276699.91176125157,
    85350.57745326821, 19167.177365731666, 3132.3268936910636, 360.622798680473,
    26.798633394242795, 1.0,
)  # fmt: skip
_DENOMINATOR_DOUBLE = (
    878046.3981436667, 1574468.424379231, 1390327.4750559563, 785934.8897413019,
    312912.5690702783, 91454.43836396196, 19882.422982454296, 3185.924160272472,
    362.6227986815812, 26.798633394240763, 1.0,
)  # fmt: skip

_LOG_SQRT_2PI = 0.5 * math.log(2 * math.pi)


@inline
def _hazard_excess(u: Vector) -> tuple[Vector, Vector, Vector]:
    """Return a = |u|, and the numerator and denominator of d(a)."""
    # Past this limit h·d is 1 to the last bit, and the polynomials could overflow.
    a = min(abs(u), by_precision(u, 1e5, 1e9))
    numerator = polynomial(a, by_precision(u, _NUMERATOR_SINGLE, _NUMERATOR_DOUBLE))
    return a, numerator, polynomial(a, by_precision(u, _DENOMINATOR_SINGLE, _DENOMINATOR_DOUBLE))


@inline
def _density(a: Vector) -> Vector:
    # float32 stops at 2e-32, well before its slow subnormals; float64 underflows gradually.
    limit = by_precision(a, 12.0, 38.6)
    headroom = by_precision(a, 0.0, 64.0)
    scaled = exp2(fma(a * a, -0.5 / LN2, headroom - _LOG_SQRT_2PI / LN2))
    return where(a < limit, scaled, 0.0) * by_precision(a, 1.0, 2.0**-64)


@inline
def phi_psi(u: Vector) -> tuple[Vector, Vector]:
    """φ = pdf/Φ and ψ = φ′, with one division between them."""
    a, numerator, denominator = _hazard_excess(u)
    hazard_numerator = fma(a, denominator, numerator)
    density = _density(a)
    negative = u < 0.0
    # The ratio is d below zero, where φ = a + d, and φ = pdf·h/(h − pdf) above.
    ratio = where(negative, numerator, density * hazard_numerator) / where(
        negative, denominator, fma(-density, denominator, hazard_numerator)
    )
    return ratio - min(u, 0.0), -ratio * (ratio + a)


@inline
def log_cdf(u: Vector) -> Vector:
    a, numerator, denominator = _hazard_excess(u)
    hazard = abs(u) + numerator / denominator
    lower_tail = fma(-0.5 * u, u, -_LOG_SQRT_2PI - log(hazard))
    return where(u < 0.0, lower_tail, log1p(-_density(a) / hazard))


@entry(lambda real: types.none(reads(real, 1), writes(real, 1), writes(real, 1)))
def fill_phi_psi(u: np.ndarray, phi: np.ndarray, psi: np.ndarray) -> None:
    for i in range(0, u.size, span(u)):
        first, second = phi_psi(load_within(u, i))
        store_within(phi, i, first)
        store_within(psi, i, max(second, -1.0))


@entry(lambda real: types.none(reads(real, 1), writes(real, 1)))
def fill_log_cdf(u: np.ndarray, out: np.ndarray) -> None:
    for i in range(0, u.size, span(u)):
        store_within(out, i, log_cdf(load_within(u, i)))
