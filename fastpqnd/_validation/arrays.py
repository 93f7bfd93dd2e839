"""Checks and conversions of users' arrays. Nothing here writes to its input."""

import math
from typing import Any, NoReturn

import numpy as np

from .._errors import InputError, subscripted
from .._runtime.memory_budget import require_memory
from .array_scans import energy
from .foreign_arrays import to_numpy

_SINGLE = {"float16", "float32", "complex64"}
_RESCALING = (
    "rescale, so that the channel has about unit mean power: divide it, the thresholds, adc_step "
    "and any unquantized samples by one number, and noise_var by its square"
)


def as_numbers(argument: str, value: Any, kinds: str = "iufc") -> np.ndarray:
    """Return a non-empty array of one of the NumPy dtype `kinds`, without copying an array."""
    wanted = f"use a rectangular array of {'' if 'c' in kinds else 'real '}numbers"
    if (array := value if type(value) is np.ndarray else to_numpy(value)).dtype.hasobject:
        raise InputError(argument, value, wanted)
    if array.dtype.kind not in kinds:
        raise InputError(argument, value, f"its dtype is {array.dtype}; {wanted}")
    if array.size == 0:
        raise InputError(argument, array, "it is empty; give every axis at least one element")
    if hasattr(value, "mask") and np.ma.is_masked(value):
        raise InputError(argument, array, "it has masked elements; fill them or leave them out")
    return array


def real_type(array: np.ndarray) -> np.dtype:
    """The precision that an array asks for: float32 if it holds no more, else float64."""
    return np.dtype(np.float32 if array.dtype.type.__name__ in _SINGLE else np.float64)


def complex_type(array: np.ndarray) -> np.dtype:
    return np.promote_types(real_type(array), np.complex64)


def _require_room(argument: str, like: np.ndarray, size: int) -> None:
    require_memory(size, argument, like, "pass fewer frames at a time")


def contiguous(argument: str, array: np.ndarray, dtype: np.dtype) -> np.ndarray:
    if array.dtype == dtype and array.flags.c_contiguous and array.flags.aligned:
        return array
    _require_room(argument, array, array.size * dtype.itemsize)
    try:
        with np.errstate(over="raise"):
            return array.astype(dtype, order="C")
    except FloatingPointError:
        raise InputError(
            argument, array, f"it holds values too large for {dtype}; rescale"
        ) from None


def allocate_result(
    argument: str, like: np.ndarray, shape: tuple[int, ...], dtype: np.dtype
) -> np.ndarray:
    _require_room(argument, like, math.prod(shape) * dtype.itemsize)
    return np.empty(shape, dtype)


def real_view(array: np.ndarray) -> np.ndarray:
    """A contiguous array as one row of reals, with complex parts interleaved."""
    return array.reshape(-1).view(array.real.dtype)


def refuse_element(argument: str, array: np.ndarray, bad: np.ndarray, advice: str) -> NoReturn:
    index = np.unravel_index(np.argmax(bad), array.shape)
    raise InputError(subscripted(argument, index), array[index], advice)


def check_finite(
    argument: str, array: np.ndarray, limit: float = math.inf, threads: int | None = 1
) -> float:
    """Refuse real or imaginary parts beyond `limit` in a contiguous array; return its Σ|x|²."""
    # One pass nearly always settles it, since no part can exceed the root of the sum.
    if (squares := energy(real_view(array), threads)) < limit**2:
        return squares
    if (bad := ~np.isfinite(array)).any():
        refuse_element(argument, array, bad, "replace NaN and infinity with finite numbers")
    if (bad := (abs(array.real) > limit) | (abs(array.imag) > limit)).any():
        advice = f"larger than {limit:g}; {_RESCALING}"
        refuse_element(argument, array, bad, advice)
    return squares


def check_bits(value: Any, argument: str = "bits") -> np.ndarray:
    bits = as_numbers(argument, value, kinds="biuf")
    _require_room(argument, bits, 3 * bits.size)
    if (bad := (bits != 0) & (bits != 1)).any():
        refuse_element(argument, bits, bad, "use 0 or 1")
    return bits


def is_per_antenna(array: np.ndarray, shape: tuple[int, ...]) -> bool:
    """Whether it has a value for each antenna of (..., N), and broadcasts to that shape."""
    pairs = zip(array.shape[::-1], shape[::-1], strict=False)
    fits = array.ndim <= len(shape) and all(own in (1, wanted) for own, wanted in pairs)
    return fits and array.shape[-1:] == shape[-1:]


def check_thresholds(
    thresholds: Any, shape: tuple[int, ...], dtype: np.dtype, limit: float = math.inf
) -> np.ndarray:
    """Return contiguous thresholds of `shape`, which is (..., N)."""
    if thresholds is None:
        return np.zeros(shape, dtype)
    array = as_numbers("thresholds", thresholds)
    if not is_per_antenna(array, shape):
        shapes = " or ".join(map(str, dict.fromkeys([shape[-1:], shape])))
        advice = f"give one per antenna, with shape {shapes}, or None for zero thresholds"
        raise InputError("thresholds", array, advice)
    check_finite("thresholds", array := contiguous("thresholds", array, dtype), limit)
    if array.shape == shape:
        return array
    return contiguous("thresholds", np.broadcast_to(array, shape), dtype)
