"""Checks of single values. Each takes (argument, value), and returns a plain Python value."""

import math
import numbers
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from .._errors import InputError, suggest
from .foreign_arrays import to_scalar

Check = Callable[[str, Any], Any]
_REAL_TYPES = (float, int, numbers.Real)  # the abstract one is slow to test
_NUMBER = r"[-+]?[\d.]+(?:[eE][-+]?\d+)?"
_HINTS = (
    (r"\d{1,3}([,' ]\d{3})*[,' ]0\d\d([,' ]\d{3})*", "write it without thousands separators"),
    (_NUMBER, "write it with one decimal point at most and, in Python, without quotes"),
    (rf"{_NUMBER}\s*[^\W\d]+", "write the number alone, without a unit or a suffix"),
    (
        r".*\d.*[,;: ].*\d.*",
        "give one value here, with a decimal point if any; where Python takes several, "
        "pass a list or a range() of numbers, not text",
    ),
)


def _number(value: Any) -> Any:
    """The finite real number that a value holds, or None."""
    if type(value) not in (float, int):
        value = to_scalar(value)
    is_real = isinstance(value, _REAL_TYPES) and not isinstance(value, bool)
    return value if is_real and -math.inf < value < math.inf else None


def _hint(value: Any) -> str:
    """Name the cause, where a value looks like a number or a list to whoever wrote it."""
    if not isinstance(value, str):
        return "; give one value here" if isinstance(value, list | tuple | range) else ""
    return next((f"; {hint}" for form, hint in _HINTS if re.fullmatch(form, value.strip())), "")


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


def real(least: float, most: float, wanted: str = "") -> Check:
    wanted = wanted or f"a number from {least:g} to {most:g}"

    def check(argument: str, value: Any) -> float:
        if (number := _number(value)) is None or not least <= number <= most:
            raise InputError(argument, value, f"use {wanted}{_hint(value)}")
        return float(number) + 0.0  # so that −0 and 0 share a label

    return check


def positive(most: float) -> Check:
    return real(math.ulp(0), most, f"a positive number, up to {most:g}")


def optional(check: Check) -> Check:
    return lambda argument, value: None if value is None else check(argument, value)


def choice(*names: str) -> Check:
    def check(argument: str, value: Any) -> str:
        if (name := str(value).strip().lower()) not in names:
            raise InputError(argument, value, f"unknown name; {suggest(name, names)}")
        return name

    return check


def one_line(argument: str, value: Any, longest: int = 200) -> str:
    """A label. A semicolon would start a new cell where spreadsheets part cells with those."""
    is_one_cell = isinstance(value, str) and value.isprintable() and ";" not in value
    if not is_one_cell or not 0 < len(value.strip()) <= longest:
        advice = f"use one line of up to {longest} characters, without semicolons"
        raise InputError(argument, value, advice)
    return value.strip()


def flag(argument: str, value: Any) -> bool:
    if not isinstance(truth := to_scalar(value), int) or truth not in (0, 1):
        raise InputError(argument, value, "use true or false")
    return bool(truth)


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
    # Libraries name their types in these ways: np.float32, tf.float32.name, "torch.float32".
    name = str(getattr(value, "__name__", getattr(value, "name", value))).rpartition(".")[2]
    if name not in _COMPLEX_TYPES.values():
        name = _COMPLEX_TYPES[choice(*_COMPLEX_TYPES)(argument, name)]
    return np.dtype(name)
