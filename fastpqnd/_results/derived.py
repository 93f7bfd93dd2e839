"""The columns that follow from a point and its counts."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from .ber_interval import ber_interval, bler_interval
from .counts import Counts
from .measurements import MEASUREMENTS
from .point import Point

_Formula = Callable[[Point, Counts], Any]
# An exact estimate would otherwise have an EVM of −∞ dB.
_LEAST_ERROR_POWER = 1e-30


class Derived(NamedTuple):
    names: tuple[str, ...]
    formula: _Formula  # gives a value, or a tuple with one for each name
    is_measured: bool


DERIVED: list[Derived] = []


def _columns(*names: str, is_measured: bool = True) -> Callable[[_Formula], None]:
    return lambda formula: DERIVED.append(Derived(names, formula, is_measured))


@_columns("bits", is_measured=False)
def _bits(point: Point, counts: Counts) -> int:
    return counts.frames * point.frame_bits


@_columns("ber", "ber_low", "ber_high")
def _bit_error_rate(point: Point, counts: Counts) -> tuple[float, float, float]:
    frame_bits = point.frame_bits
    return counts.bit_errors / (counts.frames * frame_bits), *ber_interval(counts, frame_bits)


@_columns("ser")
def _symbol_error_rate(point: Point, counts: Counts) -> float:
    return counts.symbol_errors / (counts.frames * point.frame_symbols)


@_columns("evm_db")
def _error_vector_magnitude(point: Point, counts: Counts) -> float:
    power = counts.error_energy / (counts.frames * point.frame_symbols)
    return 10 * math.log10(max(power, _LEAST_ERROR_POWER))


@_columns("csi_nmse")
def _channel_error(point: Point, counts: Counts) -> float:
    return counts.csi_error / counts.frames


@_columns("blocks", is_measured=False)
def _blocks(point: Point, counts: Counts) -> int:
    return counts.frames * point.frame_blocks


@_columns("bler", "bler_low", "bler_high")
def _block_error_rate(point: Point, counts: Counts) -> tuple[float, float, float]:
    if not (blocks := point.frame_blocks):
        return math.nan, math.nan, math.nan
    return counts.block_errors / (counts.frames * blocks), *bler_interval(counts, blocks)


@_columns("uncoded_ber")
def _error_rate_before_decoding(point: Point, counts: Counts) -> float:
    errors = counts.coded_bit_errors if point.frame_blocks else counts.bit_errors
    return errors / (counts.frames * point.frame_coded_bits)


@_columns("ebn0_db", is_measured=False)
def _energy_per_bit(point: Point, counts: Counts) -> float:
    """The SNR is a symbol's energy over N0, and a symbol carries this many message bits."""
    return point.snr_db - 10 * math.log10(point.frame_bits / point.frame_symbols)


DERIVED_COLUMNS = [name for each in DERIVED for name in each.names]


def derive(point: Point, counts: Counts, has_failed: bool) -> dict[str, Any]:
    """A failed point measures nothing: the frames that went well are a biased sample."""
    cells: dict[str, Any] = {}
    for names, formula, is_measured in DERIVED:
        if has_failed and is_measured:
            cells.update(dict.fromkeys(names, math.nan))
        elif names[1:]:
            cells.update(zip(names, formula(point, counts), strict=True))
        else:
            cells[names[0]] = formula(point, counts)
    for name, sums in counts.measured.items():
        each = MEASUREMENTS[name]
        if each.formula and counts.frames and not has_failed:
            cells.update(zip(each.columns, each.formula(point, counts.frames, sums), strict=True))
    return cells
