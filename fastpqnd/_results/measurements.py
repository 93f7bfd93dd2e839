"""What a sweep can measure beside its errors. To add a measurement, declare it here.

Its kernel, in `kernels/measurements/`, adds to named sums for each user. The keyword, the flag,
the columns, saving, resuming and pooling all follow from the declaration.
"""

import importlib
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._validation.scalars import choice

if TYPE_CHECKING:
    from ..kernels.compiler.jit import Entry

# An exact estimate would otherwise have an SINR of ∞ dB, and one of zeros −∞ dB.
_MOST_RATIO = 1e30


class Measurement(NamedTuple):
    name: str  # also that of its kernel, and of the kernel's module
    sums: tuple[str, ...]  # in the kernel's order. Each is a column, with a number for each user
    columns: tuple[str, ...] = ()  # those that are derived from the sums
    formula: Callable[..., tuple[float, ...]] = tuple  # (point, frames, *sums) to those columns
    calls: frozenset[str] = frozenset()  # as in `Detector.calls`

    def kernel(self) -> "Entry":
        module = importlib.import_module(f"fastpqnd.kernels.measurements.{self.name}")
        return getattr(module, self.name)


def _sinr_db(point: Any, frames: int, *sums: np.ndarray) -> tuple[float]:
    """c/(E|x̂|²·E|x|² − c) with c = |E x̂x*|², by way of e = x̂ − x so that little cancels."""
    sent, error, real, imag = sums
    wanted, unwanted = (sent + real) ** 2 + imag**2, error * sent - real**2 - imag**2
    ratios = wanted / np.maximum(unwanted, np.maximum(wanted, sent**2) / _MOST_RATIO)
    return (float(np.mean(10 * np.log10(np.maximum(ratios, 1 / _MOST_RATIO)))),)


_DECLARED = [
    Measurement(
        "sinr", ("sinr_sent", "sinr_error", "sinr_real", "sinr_imag"), ("sinr_db",), _sinr_db
    ),
]
MEASUREMENTS = {each.name: each for each in _DECLARED}
check_measurement = choice(*MEASUREMENTS, "none")
