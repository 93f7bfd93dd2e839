"""ln Z, the log of the standard normal law's mass in an interval, and its derivatives in the mean.

The score s is the mean of the law within the interval, and −ψ is one less its variance. Mirror the
interval so that its centre m is positive; it then runs from a = m − h to b = m + h. With
φ = pdf(a)/Φ(−a), E = pdf(b)/pdf(a) = exp(−2mh) and g = φ·Φ(−b)/pdf(b):

    Z = Φ(−a)·(1 − Eg),   q = pdf(a)/Z = φ/(1 − Eg),   s = q·(1 − E),   −ψ = s·(s − a) + 2hEq.

An unbounded interval has E = 0. Where a is positive, q − a is formed from the fitted φ − a, so the
far tail never cancels in s − a. Only 1 − Eg does, in a narrow interval. There the
density is an exponential but for O(h²), and its moments follow from the Langevin function
L(x) = coth x − 1/x at x = mh, with an error of O(h⁴).
"""

from typing import NamedTuple

from ..compiler.jit import inline
from ..simd.casts import by_precision, from_bits, to_bits
from ..simd.elementary import EXP2_SERIES, LN2, log, log1p, polynomial
from ..simd.floor_and_signs import any_lane, times_sign
from ..simd.vector import Vector, fma, full_like, sign_bit, where
from .normal_cdf import (
    LOG_SQRT_2PI,
    capped,
    excess_fraction,
    inverse_density,
    log_cdf,
    phi_factors,
    within_fit,
)

# L(x)/x to 1e-4 (`tools/fit_hazard.py`). It only ever enters times h², so both precisions share it.
_LANGEVIN_NUMERATOR = (21.185736233319034, 9.53809150097213, 3.1280192759957584, 1.0)
_LANGEVIN_DENOMINATOR = (
    63.56302290487298, 28.466255995791474, 14.196255773401553, 4.114958935916288, 1.0,
)  # fmt: skip
# (2^f − 1)/f
_GROWTH_SINGLE, _GROWTH_DOUBLE = EXP2_SERIES[1:6], EXP2_SERIES[1:]
_TINY = 1e-100
# Beyond this half-width, the far end counts only where the whole score has underflowed.
_WIDEST = 40.0


class Intervals(NamedTuple):
    """A vector of intervals of one width, in standard deviations from the mean."""

    centre: Vector
    half_width: float
    is_open: Vector  # where one end lies at infinity instead
    side: Vector  # its sign says which end that is


@inline
def _is_narrow(intervals: Intervals) -> bool:
    """Here the two methods err about equally."""
    return intervals.half_width < by_precision(intervals.centre, 0.14, 1e-3)


@inline
def _mirrored(intervals: Intervals) -> tuple[Vector, Vector]:
    """Return m, and a vector whose sign takes it back."""
    facing = where(intervals.is_open, intervals.side, intervals.centre)
    return times_sign(intervals.centre, facing), facing


@inline
def _far_centre(m: Vector, intervals: Intervals) -> Vector:
    """m, but no larger than leaves E both negligible and far from the slow subnormals."""
    limit = by_precision(m, 22.0, 48.0) / min(intervals.half_width, _WIDEST)
    return where(intervals.is_open, limit, min(m, limit))


@inline
def _density_ratio(m: Vector, half_width: float) -> tuple[Vector, Vector]:
    """E and 1 − E, each to its own precision."""
    rate = -2 / LN2 * half_width
    # Adding this rounds to an integer, and leaves its biased exponent in the low bits.
    shift = by_precision(m, 1.5 * 2.0**23 + 127, 1.5 * 2.0**52 + 1023)
    rounded = fma(m, rate, shift)
    fraction = fma(m, rate, shift - rounded)
    growth = fraction * polynomial(fraction, by_precision(m, _GROWTH_SINGLE, _GROWTH_DOUBLE))
    power = from_bits(to_bits(rounded) << by_precision(m, 23, 52))
    return fma(power, growth, power), fma(-power, growth, 1.0 - power)


@inline
def _hazard_fraction(m: Vector, half_width: float) -> tuple[Vector, Vector]:
    """The numerator and denominator of pdf(b)/Φ(−b)."""
    numerator, denominator = excess_fraction(m + half_width)
    return fma(m + half_width, denominator, numerator), denominator


@inline
def _langevin_ratio(m: Vector, half_width: float) -> tuple[Vector, Vector]:
    """x = mh, capped where L is 1, and L(x)/x."""
    x = min(m * half_width, 1e6)
    return x, polynomial(x, _LANGEVIN_NUMERATOR) / polynomial(x, _LANGEVIN_DENOMINATOR)


@inline
def _wide_slopes(m: Vector, intervals: Intervals) -> tuple[Vector, Vector]:
    """The fractions of both ends share one denominator, so this takes a single division."""
    far, h = _far_centre(m, intervals), min(intervals.half_width, _WIDEST)
    fall, rest = _density_ratio(far, h)
    far_top, far_bottom = _hazard_fraction(far, h)

    u = intervals.half_width - m
    beyond = max(u, 0.0) - u  # the positive part of a
    inside, outside = capped(max(u, 0.0)), within_fit(beyond)
    numerator, denominator = excess_fraction(inside + outside)
    excess_top = fma(inside, denominator, numerator)
    top = fma(outside, denominator, excess_top)  # φ = top/bottom
    bottom = where(sign_bit(u), denominator, fma(inverse_density(inside), top, -denominator))

    lost = fall * far_bottom * top  # Eg, times bottom·far_top
    excess = fma(outside, lost, excess_top * far_top) / fma(bottom, far_top, -lost)
    q = excess + outside
    return (excess + beyond) * rest, q * fma(rest, fma(-q, fall, excess + inside), fall * (2 * h))


@inline
def _narrow_slopes(m: Vector, intervals: Intervals) -> tuple[Vector, Vector]:
    h = intervals.half_width
    x, ratio = _langevin_ratio(abs(m), h)
    langevin = x * ratio
    score = fma(langevin, -h, m)
    bend = fma(fma(langevin, langevin, fma(ratio, 2.0, -1.0)), h * h, 1.0)
    if any_lane(intervals.is_open):  # rare, since a fine quantizer seldom clips
        phi, first, second = phi_factors(h - m)
        return where(intervals.is_open, phi, score), where(intervals.is_open, first * second, bend)
    return score, bend


@inline
def interval_slopes(intervals: Intervals) -> tuple[Vector, Vector]:
    """s and −ψ."""
    m, facing = _mirrored(intervals)
    if _is_narrow(intervals):
        score, bend = _narrow_slopes(m, intervals)
    else:
        score, bend = _wide_slopes(m, intervals)
    return times_sign(score, facing), bend


@inline
def log_mass(intervals: Intervals) -> Vector:
    """ln Z, in float64 alone."""
    (m, _), h = _mirrored(intervals), intervals.half_width
    if not _is_narrow(intervals):
        far, reach = _far_centre(m, intervals), min(h, _WIDEST)
        top, bottom = _hazard_fraction(far, reach)
        lost = _density_ratio(far, reach)[0] * within_fit(phi_factors(h - m)[0]) * bottom / top
        return log_cdf(h - m) + log1p(-lost)
    distance = max(abs(m), _TINY)  # for the limit 2h of (1 − E)/m
    _, rest = _density_ratio(_far_centre(distance, intervals), h)
    mean_square = fma(_langevin_ratio(distance, h)[1], -2.0, full_like(m, 1.0)) * (h * h)
    exponent = fma(distance, distance - 2 * h, mean_square) * -0.5
    closed = exponent + log(rest / distance) - LOG_SQRT_2PI
    return where(intervals.is_open, log_cdf(h - m), closed)
