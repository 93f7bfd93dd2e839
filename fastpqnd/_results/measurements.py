"""What a sweep can measure beside its errors. To add a measurement, declare it here.

Its kernel, in `kernels/measurements/`, adds to named sums for each user. The keyword, the flag,
the columns, saving, resuming and pooling all follow from the declaration.
"""

import importlib
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._files.spreadsheet_csv import read_number
from .._validation.scalars import choice
from .achievable_rate import SCALES, rates, square_losses

if TYPE_CHECKING:
    from ..kernels.compiler.jit import Entry

# An exact estimate would otherwise have an SINR of ∞ dB, and one of zeros −∞ dB.
_MOST_RATIO = 1e30
# The rows of `users`, as fields of `Counts`. The kernels fill the first five.
USER_COUNTS = (
    *("bit_errors", "symbol_errors", "error_energy", "block_errors", "coded_bit_errors"),
    *("frame_errors", "squared_bit_errors", "squared_block_errors"),
)


class Measurement(NamedTuple):
    name: str  # also that of its kernel, and of the kernel's module
    # The column of each row of its (rows, K) sums. Neighbouring rows may share one.
    sums: tuple[str, ...]
    columns: tuple[str, ...] = ()  # those that are derived from the sums
    formula: Callable[..., tuple[float, ...]] | None = (
        None  # (point, frames, sums) to those columns
    )
    calls: frozenset[str] = frozenset()  # as in `Detector.calls`
    # Fills the rows, such as squares, that follow from the others in (..., rows, K) whole frames.
    complete: Callable[[np.ndarray], None] | None = None
    takes_ratios: bool = False  # whether its kernel calls `bit_ratios`
    is_tally: bool = False  # as in the kernels' `Measure`

    @property
    def sum_columns(self) -> dict[str, slice]:
        """Each column of sums, and the rows that it holds."""
        starts = {name: self.sums.index(name) for name in self.sums}
        return {name: slice(at, at + self.sums.count(name)) for name, at in starts.items()}

    def format_sums(self, sums: np.ndarray) -> dict[str, str]:
        """In brackets, a spreadsheet takes a list neither for a date nor for a number to round."""
        rows = [" ".join(repr(x).removesuffix(".0") for x in row) for row in sums.tolist()]
        return {name: f"[{' '.join(rows[own])}]" for name, own in self.sum_columns.items()}

    def parse_sums(self, row: Mapping[Any, Any], users: int) -> np.ndarray | None:
        """None if the row lacks one of them. A ValueError says what is wrong with a list."""
        if not all(isinstance(row.get(name), str) and row[name] for name in self.sum_columns):
            return None
        numbers = []
        for name in self.sum_columns:
            if len(parts := row[name].strip("[]").split()) != self.sums.count(name) * users:
                raise ValueError(f"{len(parts)} values in {name}, for {users} users")
            numbers += [read_number(name, part, "," in part) for part in parts]
        return np.reshape(numbers, (-1, users))

    def kernel(self) -> "Entry":
        module = importlib.import_module(f"fastpqnd.kernels.measurements.{self.name}")
        return getattr(module, self.name)


def _sinr_db(point: Any, frames: int, sums: np.ndarray) -> tuple[float]:
    """c/(E|x̂|²·E|x|² − c) with c = |E x̂x*|², by way of e = x̂ − x so that little cancels."""
    sent, error, real, imag = sums
    wanted, unwanted = (sent + real) ** 2 + imag**2, error * sent - real**2 - imag**2
    ratios = wanted / np.maximum(unwanted, np.maximum(wanted, sent**2) / _MOST_RATIO)
    return (float(np.mean(10 * np.log10(np.maximum(ratios, 1 / _MOST_RATIO)))),)


def _square_errors(sums: np.ndarray) -> None:
    rows = dict(zip(USER_COUNTS, np.moveaxis(sums, -2, 0), strict=True))
    np.sign(rows["bit_errors"], out=rows["frame_errors"])
    np.square(rows["bit_errors"], out=rows["squared_bit_errors"])
    np.square(rows["block_errors"], out=rows["squared_block_errors"])


_DECLARED = [
    Measurement(
        "rate",
        ("rate_losses",) * SCALES + ("rate_squares",) * SCALES + ("rate_total_squares",) * SCALES,
        ("rate", "rate_low", "rate_high", "sum_rate", "sum_rate_low", "sum_rate_high"),
        rates,
        complete=square_losses,
        takes_ratios=True,
    ),
    Measurement(
        "sinr", ("sinr_sent", "sinr_error", "sinr_real", "sinr_imag"), ("sinr_db",), _sinr_db
    ),
    Measurement(
        "users",
        ("user_counts",) * len(USER_COUNTS),
        complete=_square_errors,
        is_tally=True,
    ),
]
MEASUREMENTS = {each.name: each for each in _DECLARED}
check_measurement = choice(*MEASUREMENTS, "none")


def measured_sums(row: Mapping[Any, Any], users: int) -> dict[str, np.ndarray]:
    """Those of a table's row, by name. A measurement that has lost one of its sums is missing."""
    taken = (each for each in _DECLARED if isinstance(row.get(each.sums[0]), str))
    parsed = ((each.name, each.parse_sums(row, users)) for each in taken)
    return {name: sums for name, sums in parsed if sums is not None}


def measurement_of(column: str) -> str | None:
    """The name of the one that fills a column, if any does."""
    return next((each.name for each in _DECLARED if column in each.columns), None)
