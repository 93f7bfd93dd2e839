"""Complex arithmetic on vectors of interleaved (real, imaginary) lanes."""

from collections.abc import Callable
from typing import Any

from numba.extending import intrinsic

from ..compiler.jit import inline
from .vector import Vector, VectorType, fma, full_like, shuffle


def _rearranged(vector: Any, source_lane: Callable[[int], int]) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = [source_lane(lane) for lane in range(vector.count)]
        return shuffle(builder, values[0], values[0], lanes)

    return vector(vector), lower


@intrinsic
def real_parts(_: Any, vector: Any) -> Any:
    """Each real part, in both lanes of its pair."""
    return _rearranged(vector, lambda lane: lane & ~1)


@intrinsic
def imag_parts(_: Any, vector: Any) -> Any:
    """Each imaginary part, in both lanes of its pair."""
    return _rearranged(vector, lambda lane: lane | 1)


@intrinsic
def swap_parts(_: Any, vector: Any) -> Any:
    return _rearranged(vector, lambda lane: lane ^ 1)


def _zipped(real: Any, imag: Any, count: int) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = [lane // 2 + lane % 2 * real.count for lane in range(count)]
        return shuffle(builder, values[0], values[1], lanes)

    return VectorType(real.element, count)(real, imag), lower


@intrinsic
def interleave(_: Any, real: Any, imag: Any) -> Any:
    """Pair two vectors into one of twice the length."""
    return _zipped(real, imag, 2 * real.count)


@intrinsic
def _interleave_first_halves(_: Any, real: Any, imag: Any) -> Any:
    return _zipped(real, imag, real.count)


@inline
def full_complex(like: Vector, value: complex) -> Vector:
    return _interleave_first_halves(full_like(like, value.real), full_like(like, value.imag))


@inline
def times_j(z: Vector) -> Vector:
    return swap_parts(z) * full_complex(z, -1 + 1j)


@inline
def add_product(total: Vector, a: Vector, b: Vector) -> Vector:
    """total + a·b. Pass as `b` the factor that a loop reuses, so that its shuffles are shared."""
    return fma(
        swap_parts(a), imag_parts(b) * full_complex(b, -1 + 1j), fma(a, real_parts(b), total)
    )


@inline
def add_conjugate_product(total: Vector, a: Vector, b: Vector) -> Vector:
    """total + conj(a)·b."""
    return fma(-imag_parts(a), times_j(b), fma(real_parts(a), b, total))


@inline
def scaled(value: complex, factor: float) -> complex:
    """Numba's own product would take the factor as complex, which is slow to compile and to run."""
    return complex(value.real * factor, value.imag * factor)
