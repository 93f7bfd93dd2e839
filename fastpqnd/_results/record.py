"""What is known of one point, and the row that it makes. To add a text column, add its field."""

import dataclasses
import functools
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .counts import COUNTERS, Counts
from .derived import derive
from .point import Point

# A release that adds a column raises this, so that older ones refuse its files.
FORMAT_VERSION = 3
FAILED, INTERRUPTED = "failed", "interrupted"
# For a text column that does not apply; pandas would read an empty cell as NaN.
NONE = "none"
_FIRST_COUNTS = [name for name, each in COUNTERS.items() if each.is_whole and each.since == 1]
_ADDED_COUNTS = sorted(name for name, each in COUNTERS.items() if each.is_whole and each.since > 1)


class TextColumn(NamedTuple):
    """Text that goes with a row, outside its key and checksum. An empty cell means `NONE`."""

    since: int = 1  # the first results format that has the column
    keeps_case: bool = False  # otherwise it is read in small letters, whatever a spreadsheet did


def text_column(**declared: Any) -> Any:
    """A field of `Record`. The arguments are the attributes of `TextColumn`."""
    return field(default=NONE, metadata={"text": TextColumn(**declared)})


@dataclass(frozen=True)
class Record:
    """A row derives from this alone. `extras` are further columns, such as a user's own."""

    point: Point
    counts: Counts
    stopped_by: str
    detector_version: str = text_column()
    failure: str = text_column(keeps_case=True)
    replay: str = text_column(since=3)  # of a user's detector; see `Replay`
    extras: Mapping[str, Any] = field(default_factory=dict, kw_only=True)

    @functools.cached_property
    def checksum(self) -> str:
        """Covers the settings and the whole counts. The letter keeps it text in a spreadsheet.

        Counts that format 1 lacks are left out while they are zero, so that old checksums hold.
        """
        counts = vars(self.counts)
        values = [*self.point.key, *(counts[name] for name in _FIRST_COUNTS)]
        values += [f"{name}={counts[name]}" for name in _ADDED_COUNTS if counts[name]]
        return f"x{zlib.crc32('|'.join(map(str, values)).encode()):08x}"

    @property
    def is_consistent(self) -> bool:
        """Whether some run of frames could give these counts."""
        counts, bits = self.counts, self.counts.frames * self.point.frame_bits
        return (
            (bits > 0 or self.stopped_by == FAILED)
            and counts.frame_errors <= counts.frames
            and counts.bit_errors <= min(bits, counts.squared_bit_errors)
            and counts.bit_errors**2 <= counts.frame_errors * counts.squared_bit_errors
            and self._fits_code()
        )

    def _fits_code(self) -> bool:
        counts, point = self.counts, self.point
        blocks, squares = counts.block_errors, counts.squared_block_errors
        if not point.frame_blocks:
            is_uncoded = blocks == squares == counts.coded_bit_errors == 0
            return is_uncoded and counts.frame_errors <= counts.symbol_errors <= counts.bit_errors
        most_blocks = min(counts.frame_errors * point.frame_blocks, counts.bit_errors, squares)
        return (
            counts.frame_errors <= blocks <= most_blocks
            and blocks**2 <= counts.frame_errors * squares
            and counts.symbol_errors <= counts.coded_bit_errors
            and counts.coded_bit_errors <= counts.frames * point.frame_coded_bits
        )

    @functools.cached_property
    def row(self) -> dict[str, Any]:
        return {
            **vars(self.point),
            **vars(self.counts),
            **derive(self.point, self.counts, self.stopped_by == FAILED),
            "stopped_by": self.stopped_by,
            **{name: getattr(self, name) for name in TEXT_COLUMNS},
            "checksum": self.checksum,
            "format_version": FORMAT_VERSION,
            **self.extras,
        }


TEXT_COLUMNS: dict[str, TextColumn] = {
    each.name: each.metadata["text"] for each in dataclasses.fields(Record) if each.metadata
}
