"""Branch-free exp2, log and sine on vectors, which LLVM cannot supply without SVML."""

import math
from typing import Any

from numba.core import cgutils
from numba.extending import intrinsic

from ..compiler.jit import inline
from .casts import by_precision, convert, from_bits, to_bits
from .vector import Vector, broadcast, call_llvm, fma, full_like

LN2 = math.log(2)
# Taylor series; float32 takes the leading terms.
_ATANH = tuple(2 / (2 * n + 1) for n in range(11))
_SINE = tuple(
    (-1) ** n * (math.pi / 2) ** (2 * n + 1) / math.factorial(2 * n + 1) for n in range(11)
)
EXP2_SERIES = tuple(LN2**n / math.factorial(n) for n in range(13))
_ATANH_SINGLE, _SINE_SINGLE = _ATANH[:5], _SINE[:6]


@intrinsic
def polynomial(_: Any, x: Any, coefficients: Any) -> Any:
    """Horner's rule, unrolled over a tuple that starts at the constant term."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        *terms, result = (
            broadcast(context, builder, term, coefficients.dtype, x)
            for term in cgutils.unpack_tuple(builder, values[1])
        )
        name = f"llvm.fmuladd.{x.llvm_name}"
        for term in reversed(terms):
            result = call_llvm(builder, name, result.type, [result, values[0], term])
        return result

    return x(x, coefficients), lower


@inline
def scaled_exp2(x: Vector, rate: float, series: tuple[float, ...]) -> Vector:
    """c·2^(rate·x), for results in the normal range. `series` gives c·2^f for |f| ≤ ½."""
    mantissa_bits = by_precision(x, 23, 52)
    # Adding 1.5·2^mantissa_bits rounds the exponent, and leaves that integer in the low bits.
    shift = by_precision(x, 1.5 * 2.0**23, 1.5 * 2.0**52)
    rounded = fma(x, rate, shift)
    power = polynomial(fma(x, rate, shift - rounded), series)
    return from_bits(to_bits(power) + (to_bits(rounded) << mantissa_bits))


@inline
def exp_negative(x: Vector) -> Vector:
    """e^−x for x ≥ 0. It stops falling once it no longer counts beside 1, far above subnormals."""
    return scaled_exp2(min(x, 50.0), -1 / LN2, EXP2_SERIES)


@inline
def log(x: Vector) -> Vector:
    """ln x, for positive normal x."""
    mantissa_bits = by_precision(x, 23, 52)
    # Split x into 2^exponent · mantissa, with the mantissa in [√½, √2).
    one = to_bits(full_like(x, 1.0))
    biased = (to_bits(x) + (one - to_bits(full_like(x, math.sqrt(0.5))))) >> mantissa_bits
    exponent = biased - (one >> mantissa_bits)
    mantissa = from_bits(to_bits(x) - (exponent << mantissa_bits))
    s = (mantissa - 1.0) / (mantissa + 1.0)
    series = polynomial(s * s, by_precision(x, _ATANH_SINGLE, _ATANH))
    return fma(s, series, convert(exponent, x) * LN2)


@inline
def log1p(x: Vector) -> Vector:
    rounded = x + 1.0
    return log(rounded) + (x - (rounded - 1.0)) / rounded


@inline
def quarter_sine(t: Vector) -> Vector:
    """sin(πt/2), for |t| ≤ 1."""
    return t * polynomial(t * t, by_precision(t, _SINE_SINGLE, _SINE))
