"""log Φ(u) of the standard normal law, and its derivatives φ and ψ.

All three follow from the hazard h(a) = pdf(a)/Φ(−a) at a = |u|. Its excess d = h − a is fitted
directly (`tools/fit_hazard.py`), so ψ = −φ·(u + φ) = −h·d never cancels for u ≪ 0.
"""

import math

import numpy as np
from numba import types

from ..compiler.jit import entry, inline, reads, writes
from ..simd.casts import by_precision, from_bits, to_bits
from ..simd.elementary import EXP2_SERIES, LN2, log, log1p, polynomial, scaled_exp2
from ..simd.load_store import load_within, span, store_within
from ..simd.vector import Vector, fma, sign_bit, where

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
# 2^f for |f| ≤ ½: a minimax fit. float64 takes the Taylor series.
_EXP2_SINGLE = (
    1.0,
    0.693124137231439,
    0.24024098350011308,
    0.05590693720058855,
    0.009583045242840062,
)

_SQRT_2PI = math.sqrt(2 * math.pi)
LOG_SQRT_2PI = math.log(_SQRT_2PI)
# In float64, 1/pdf carries this factor, so that it stays finite until φ has underflowed.
_HEADROOM = 2.0**-200
_SERIES_SINGLE = tuple(_SQRT_2PI * term for term in _EXP2_SINGLE)
_SERIES_DOUBLE = tuple(_SQRT_2PI * _HEADROOM * term for term in EXP2_SERIES)


@inline
def excess_fraction(a: Vector) -> tuple[Vector, Vector]:
    """The numerator and denominator of d(a), from zero to the limit of `within_fit`."""
    numerator = polynomial(a, by_precision(a, _NUMERATOR_SINGLE, _NUMERATOR_DOUBLE))
    return numerator, polynomial(a, by_precision(a, _DENOMINATOR_SINGLE, _DENOMINATOR_DOUBLE))


@inline
def within_fit(a: Vector) -> Vector:
    """Past this limit h·d is 1 to the last bit, and the polynomials could overflow."""
    return min(a, by_precision(a, 1e5, 1e9))


@inline
def _hazard_excess(u: Vector) -> tuple[Vector, Vector, Vector]:
    """Return a = |u|, and the numerator and denominator of d(a)."""
    a = within_fit(abs(u))
    numerator, denominator = excess_fraction(a)
    return a, numerator, denominator


@inline
def _headroom(like: Vector) -> float:
    return by_precision(like, 1.0, _HEADROOM)


@inline
def capped(u: Vector) -> Vector:
    """Beyond this, φ is zero already."""
    return min(u, by_precision(u, 13.2, 39.0))


@inline
def _inverse_density(u: Vector) -> Vector:
    """headroom/pdf(u), where |u| is within the cap."""
    return scaled_exp2(u * u, 0.5 / LN2, by_precision(u, _SERIES_SINGLE, _SERIES_DOUBLE))


@inline
def inverse_density(u: Vector) -> Vector:
    """1/pdf(u), where |u| is within the cap. In float64 it may be infinite."""
    return _inverse_density(u) * (1 / _headroom(u))


@inline
def phi_factors(u: Vector) -> tuple[Vector, Vector, Vector]:
    """Return φ, and two factors whose product is −ψ, at the cost of one division.

    The ratio is d below zero, and φ = h/(h/pdf − 1) above. In float32 that denominator overflows
    once φ is under 1e-33, which cuts φ to zero well before the slow subnormals.
    """
    u, headroom = capped(u), _headroom(u)
    a, numerator, denominator = _hazard_excess(u)
    negative = sign_bit(u)
    positive_part = from_bits(where(negative, 0, to_bits(u)))
    top, bottom = fma(positive_part, denominator, numerator), denominator * headroom
    ratio = top * headroom / where(negative, bottom, fma(_inverse_density(u), top, -bottom))
    return ratio + (positive_part - u), ratio, ratio + a


@inline
def phi_psi(u: Vector) -> tuple[Vector, Vector]:
    """φ = pdf/Φ and ψ = φ′."""
    phi, first, second = phi_factors(u)
    return phi, -first * second


@inline
def log_cdf(u: Vector) -> Vector:
    _, numerator, denominator = _hazard_excess(u)
    hazard = abs(u) + numerator / denominator
    lower_tail = fma(-0.5 * u, u, -LOG_SQRT_2PI - log(hazard))
    upper_tail = _headroom(u) / (_inverse_density(capped(abs(u))) * hazard)
    return where(u < 0.0, lower_tail, log1p(-upper_tail))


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
