"""The constellations. To add one, give its name and its points in `_POINTS`."""

import functools
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from .._errors import InputError, suggest
from .._validation.components import fold, format_value
from .._validation.foreign_arrays import to_scalar


def square_qam(bits: int) -> np.ndarray:
    """As in 3GPP TS 38.211: a label's bits alternate between the real and the imaginary part."""
    side, levels = 2 ** (bits // 2), np.arange(2 ** (bits // 2))
    gray = levels ^ levels >> 1 ^ side // 2 - 1
    spread = sum((gray >> i & 1) << 2 * i for i in range(bits // 2))
    amplitudes = (side - 1 - 2 * levels) * np.sqrt(1.5 / (side * side - 1))
    points = np.empty(2**bits, complex)
    points[np.add.outer(2 * spread, spread)] = np.add.outer(amplitudes, 1j * amplitudes)
    return points


def _psk(bits: int) -> np.ndarray:
    turns = np.arange(2**bits)
    points = np.empty(2**bits, complex)
    points[turns ^ turns >> 1] = np.exp(2j * np.pi * turns / 2**bits).round(15)
    return points


# The bits of a symbol, and what gives the points of unit mean power in the order of their labels.
_POINTS: dict[str, tuple[int, Callable[[int], np.ndarray]]] = {
    "qpsk": (2, square_qam),
    **{f"{2**bits}qam": (bits, square_qam) for bits in range(4, 13, 2)},
    "bpsk": (1, _psk),
    "8psk": (3, _psk),
    "16psk": (4, _psk),
}
BITS_PER_SYMBOL = {name: bits for name, (bits, _) in _POINTS.items()}
_OTHER_NAMES = {"4qam": "qpsk", "4psk": "qpsk", "2psk": "bpsk"}


@functools.cache
def points_of(modulation: str) -> np.ndarray:
    bits, make = _POINTS[modulation]
    return make(bits)


def check_modulation(argument: str, value: Any) -> str:
    """Return the standard name for `16-QAM`, `qam16`, `16`, `8-PSK` and the like."""
    text = fold(value) if isinstance(value, str) else format_value(to_scalar(value))
    match = re.fullmatch(r"(qam|psk)?(\d{1,9})(qam|psk)?", text)
    name = f"{int(match[2])}{match[3] or match[1] or 'qam'}" if match else text
    if (name := _OTHER_NAMES.get(name, name)) in _POINTS:
        return name
    if not match:
        raise InputError(argument, value, f"unknown name; {suggest(text, _POINTS)}")
    kind = "a PSK of 2 to 16" if name.endswith("psk") else "a square QAM of 4 to 4096"
    raise InputError(argument, value, f"not {kind} points; choose from {', '.join(_POINTS)}")


def modulation_label(name: str) -> str:
    """`16-QAM` for `16qam`."""
    return re.sub(r"(\d)(\D)", r"\1-\2", name.upper())
