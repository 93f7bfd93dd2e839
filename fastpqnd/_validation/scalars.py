"""Checks of single values. Each takes (argument, value), and returns a plain Python value."""

import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from .._errors import InputError, suggest

Check = Callable[[str, Any], Any]
_NUMPY_TYPES = (np.ndarray, np.generic)
_REAL_TYPES = (float, int, numbers.Real)  # the abstract one is slow to test


def _number(value: Any) -> Any:
    """The finite real number that a value holds, or None."""
    if isinstance(value, _NUMPY_TYPES) and value.ndim == 0:
        value = value.item()
    is_real = isinstance(value, _REAL_TYPES) and not isinstance(value, bool)
    return value if is_real and -math.inf < value < math.inf else None


def _hint(value: Any) -> str:
    if isinstance(value, str) and ":" in value:
        return "; in Python, write a range as a list or with range()"
    is_several = isinstance(value, list | tuple | range) or (
        isinstance(value, str) and "," in value
    )
    return "; give one value here" if is_several else ""


def whole(least: int, most: int = 10**15) -> Check:
    def check(argument: str, value: Any) -> int:
        number = _number(value)
        if number is None or number != int(number) or number < least:
            raise InputError(
                argument, value, f"use a whole number of at least {least}{_hint(value)}"
            )
        if number > most:
            raise InputError(argument, value, f"use a whole number of at most {most}")
        return int(number)

    return check


def real(least: float, most: float) -> Check:
    def check(argument: str, value: Any) -> float:
        number = _number(value)
        if number is None or not least <= number <= most:
            raise InputError(
                argument, value, f"use a number from {least:g} to {most:g}{_hint(value)}"
            )
        return float(number) + 0.0  # so that −0 and 0 share a label

    return check


def positive(most: float) -> Check:
    def check(argument: str, value: Any) -> float:
        number = _number(value)
        if number is None or not 0 < number <= most:
            raise InputError(argument, value, f"use a positive number, up to {most:g}")
        return float(number)

    return check


def optional(check: Check) -> Check:
    return lambda argument, value: None if value is None else check(argument, value)


def choice(*names: str) -> Check:
    def check(argument: str, value: Any) -> str:
        if (name := str(value).strip().lower()) not in names:
            raise InputError(argument, value, f"unknown name; {suggest(name, names)}")
        return name

    return check


def flag(argument: str, value: Any) -> bool:
    if not isinstance(value, int | np.bool_ | np.integer) or value not in (0, 1):
        raise InputError(argument, value, "use true or false")
    return bool(value)


# Wide enough for any link, and narrow enough that float32 never overflows.
decibels = real(-200, 200)
MAX_VARIANCE = 1e20
# Above this, a user's summed power is still a normal float32.
LEAST_POWER = 1e-30
check_seed = whole(0, 2**63 - 1)
check_threads = optional(whole(1))

_COMPLEX_TYPES = {"float32": "complex64", "float64": "complex128"}


def check_precision(argument: str, value: Any) -> np.dtype:
    """Return the complex dtype that a precision works in."""
    name = str(getattr(value, "__name__", value))
    if name not in _COMPLEX_TYPES.values():
        name = _COMPLEX_TYPES[choice(*_COMPLEX_TYPES)(argument, name)]
    return np.dtype(name)
