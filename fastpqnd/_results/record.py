"""What is known of one point, and the row that it makes."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .checksum import checksum
from .counts import COUNTERS, Counts
from .derived import DERIVED_COLUMNS, derive
from .measurements import MEASUREMENTS
from .point import Point
from .revisions import NONE

# A new setting, measurement or revision needs no new format, since rows name those that they use.
FORMAT_VERSION = 4
FAILED, INTERRUPTED = "failed", "interrupted"
TEXT_COLUMNS = (
    *("detector_version", "failure", "replay", "revisions"),
    *("channel_label", "channel_replay"),
)


@dataclass(frozen=True)
class Record:
    """A row derives from this alone."""

    point: Point
    counts: Counts
    stopped_by: str
    detector_version: str = NONE
    failure: str = NONE
    replay: str = NONE  # of a user's detector; see `Replay`
    revisions: str = NONE
    channel_label: str = NONE
    channel_replay: str = NONE  # of a user's channel function
    extras: Mapping[str, Any] = field(default_factory=dict)  # further columns, as a user's own
    # The cells of a later release that hold for these very frames: its measurements or, if the
    # point itself is foreign to this release, all that would otherwise be derived.
    later: Mapping[str, Any] = field(default_factory=dict)

    @property
    def is_foreign(self) -> bool:
        return "bits" in self.later

    @property
    def key(self) -> tuple[Any, ...]:
        """Rows with one key count the same frames in the same way, as far as each goes."""
        return self.point.key, self.extras.get("iteration"), self.revisions

    @functools.cached_property
    def added_columns(self) -> list[str]:
        """Those of its measurements."""
        taken = (MEASUREMENTS[name] for name in self.counts.measured)
        own = (name for each in taken for name in (*each.columns, *each.sums))
        return sorted({*own, *self.later} - {*DERIVED_COLUMNS})

    def covers(self, other: "Record") -> bool:
        """Whether it holds all that another of its key holds. A failed row holds nothing."""
        is_as_long = self.counts.frames >= other.counts.frames
        has_all = {*self.added_columns} >= {*other.added_columns}
        return other.stopped_by == FAILED or (is_as_long and has_all)

    @functools.cached_property
    def checksum(self) -> str:
        revisions = [] if self.revisions == NONE else self.revisions.split()
        return checksum(self.point, self.counts, revisions)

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
        has_failed, measured = self.stopped_by == FAILED, self.counts.measured
        lists = (MEASUREMENTS[name].format_sums(sums) for name, sums in measured.items())
        return {
            **vars(self.point),
            **{name: getattr(self.counts, name) for name in COUNTERS},
            **({} if self.is_foreign else derive(self.point, self.counts, has_failed)),
            **{name: cell for each in lists for name, cell in each.items()},
            "stopped_by": self.stopped_by,
            **{name: getattr(self, name) for name in TEXT_COLUMNS},
            "added_settings": " ".join(self.point.added) or NONE,
            "added_columns": " ".join(self.added_columns) or NONE,
            "checksum": self.checksum,
            "format_version": FORMAT_VERSION,
            **self.extras,
            **self.later,
        }
