"""The checksum of a row. Saved files hold it, so what goes into it must never change."""

import zlib

from .counts import Counts
from .point import FIXED_SETTINGS, Point

_PAIRED = ("active_subcarriers", "csi")
_PLAIN_COUNTS = ("frames", "frame_errors", "bit_errors", "squared_bit_errors", "symbol_errors")

# These count only where they differ from their implied values, or from zero.
NAMED_SETTINGS = ("adc_bits", "code", "power_spread_db")
NAMED_COUNTS = ("block_errors", "coded_bit_errors", "squared_block_errors")


def checksum(point: Point, counts: Counts, revisions: list[str]) -> str:
    """The letter keeps it text in a spreadsheet."""
    settings, sums = dict(zip(FIXED_SETTINGS, point.key, strict=False)), vars(counts)
    named = {name: settings.pop(name) for name in NAMED_SETTINGS}
    if all(map(point.is_implied, _PAIRED)):
        settings = {name: cell for name, cell in settings.items() if name not in _PAIRED}
    values = [
        *settings.values(),
        *(f"{name}={cell}" for name, cell in named.items() if not point.is_implied(name)),
        *point.key[len(FIXED_SETTINGS) :],
        *(sums[name] for name in _PLAIN_COUNTS),
        *(f"{name}={sums[name]}" for name in NAMED_COUNTS if sums[name]),
        *revisions,
    ]
    return f"x{zlib.crc32('|'.join(map(str, values)).encode()):08x}"
