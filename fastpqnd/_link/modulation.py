"""The names of the square QAM constellations."""

import re
from typing import Any

from .._errors import InputError, suggest
from .._validation.components import fold, format_value
from .._validation.foreign_arrays import to_scalar

BITS_PER_SYMBOL = {"qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8, "1024qam": 10, "4096qam": 12}
_NAMES_BY_ORDER = {2**bits: name for name, bits in BITS_PER_SYMBOL.items()}


def check_modulation(argument: str, value: Any) -> str:
    """Return the standard name for `16-QAM`, `qam16`, `16` and the like."""
    text = fold(value) if isinstance(value, str) else format_value(to_scalar(value))
    if text in BITS_PER_SYMBOL:
        return text
    match = re.fullmatch(r"(?:qam)?(\d{1,9})(?:qam)?", text)
    if not match:
        raise InputError(argument, value, f"unknown name; {suggest(text, BITS_PER_SYMBOL)}")
    if int(match[1]) not in _NAMES_BY_ORDER:
        advice = f"not a square QAM of 4 to 4096 points; choose from {', '.join(BITS_PER_SYMBOL)}"
        raise InputError(argument, value, advice)
    return _NAMES_BY_ORDER[int(match[1])]


def levels_per_dimension(modulation: str) -> int:
    return 2 ** (BITS_PER_SYMBOL[modulation] // 2)
