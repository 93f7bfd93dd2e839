"""The results table: a row per link and detector."""

import contextlib
import functools
import math
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from .._link.csi import PERFECT
from .._link.modulation import BITS_PER_SYMBOL
from .._sweeps.grid import LINK_SETTINGS
from .ber_interval import ber_interval
from .counts import Counts

FORMAT_VERSION = 2
# Format 1 had none of these.
ADDED_IN_2 = ("active_subcarriers", "csi", "csi_nmse", "csi_error")
# The columns that say which point a row is.
SETTINGS = (*LINK_SETTINGS, "detector", "iteration", "seed", "precision")
WHOLE_COUNTS = ("frames", "frame_errors", "bit_errors", "squared_bit_errors", "symbol_errors")
RATES = ("ber", "ber_low", "ber_high", "ser", "evm_db")
COLUMNS = (
    *(name for name in LINK_SETTINGS if name not in ADDED_IN_2),
    *("detector", "seed", "frames", "bits", "bit_errors", "frame_errors", *RATES),
    *("stopped_by", "seconds", *ADDED_IN_2),
    *("precision", "symbol_errors", "squared_bit_errors", "error_energy"),
    *("detector_version", "failure", "checksum", "format_version"),
)
FAILED, INTERRUPTED = "failed", "interrupted"
# For a text column that does not apply; pandas would read an empty cell as NaN.
NONE = "none"
# An exact estimate would otherwise have an EVM of −∞ dB.
_LEAST_ERROR_POWER = 1e-30


class Point(NamedTuple):
    """The settings that fix a row's frames and its detector, as the table spells them."""

    antennas: int
    users: int
    subcarriers: int
    modulation: str
    channel: str
    quantizer: str
    snr_db: float
    detector: str
    seed: int
    precision: str
    active_subcarriers: int
    csi: str

    @property
    def key(self) -> tuple[Any, ...]:
        """Without what an editor may change: a label's case, and the SNR's last digits."""
        *link, snr_db, detector, seed, precision, active, csi = self
        snr, label = f"{round(snr_db, 6) + 0.0:.6f}", detector.upper().casefold()
        # Checksums derive from this, and those of format 1 must still hold.
        added = () if (active, csi) == (self.subcarriers, PERFECT) else (active, csi)
        return *link, snr, label, seed, precision, *added

    @property
    def frame_bits(self) -> int:
        return self.users * self.active_subcarriers * BITS_PER_SYMBOL[self.modulation]


@dataclass(frozen=True)
class Record:
    """What is known of a point. Its row derives from this alone."""

    point: Point
    counts: Counts
    stopped_by: str
    detector_version: str = NONE
    failure: str = NONE
    extras: Mapping[str, Any] = field(default_factory=dict)

    @property
    def checksum(self) -> str:
        """Covers the settings and the whole counts. The letter keeps it text in a spreadsheet."""
        values = (*self.point.key, *(getattr(self.counts, name) for name in WHOLE_COUNTS))
        return f"x{zlib.crc32('|'.join(map(str, values)).encode()):08x}"

    @functools.cached_property
    def row(self) -> dict[str, Any]:
        is_failed = self.stopped_by == FAILED
        return {
            **self.point._asdict(),
            **vars(self.counts),
            **dict(zip(RATES, self._rates(), strict=True)),
            "bits": self.counts.frames * self.point.frame_bits,
            "csi_nmse": math.nan if is_failed else self.counts.csi_error / self.counts.frames,
            "stopped_by": self.stopped_by,
            "detector_version": self.detector_version,
            "failure": self.failure,
            "checksum": self.checksum,
            "format_version": FORMAT_VERSION,
            **self.extras,
        }

    def _rates(self) -> list[float]:
        """A failed point has none: the frames that went well are a biased sample."""
        if self.stopped_by == FAILED:
            return [math.nan] * len(RATES)
        counts, frame_bits = self.counts, self.point.frame_bits
        symbols = counts.frames * self.point.users * self.point.active_subcarriers
        return [
            counts.bit_errors / (counts.frames * frame_bits),
            *ber_interval(counts, frame_bits),
            counts.symbol_errors / symbols,
            10 * math.log10(max(counts.error_energy / symbols, _LEAST_ERROR_POWER)),
        ]


def columns_of(records: Iterable[Record]) -> list[str]:
    extras = (name for record in records for name in record.extras)
    return list(dict.fromkeys([*COLUMNS, *extras]))


def make_table(records: Iterable[Record]) -> pd.DataFrame:
    records = list(records)
    return pd.DataFrame([record.row for record in records], columns=columns_of(records))


@contextlib.contextmanager
def handing_back(table_so_far: Callable[[], pd.DataFrame]) -> Iterator[None]:
    """Attach what has been computed to whatever exception ends a run."""
    try:
        yield
    except BaseException as error:
        error.table = table_so_far()  # type: ignore[attr-defined]
        error.add_note("The rows computed so far are in this exception's `table`.")
        raise


def _implied(table: pd.DataFrame) -> dict[str, Any]:
    """No guard band, and perfect CSI."""
    implied = {"active_subcarriers": table.get("subcarriers"), "csi": PERFECT}
    return {name: value for name, value in implied.items() if name in table and value is not None}


def fill_implied(table: pd.DataFrame) -> pd.DataFrame:
    """Fill the gaps that concatenating a table of format 1 with a newer one leaves."""
    implied = _implied(table).items()
    return table.assign(**{name: table[name].where(table[name].notna(), v) for name, v in implied})


def split_settings(table: pd.DataFrame) -> tuple[list[str], list[str]]:
    """Return the settings that vary within a table, and those that do not.

    No guard band and perfect CSI go without saying, if they hold in every row.
    """
    unsaid = [name for name, value in _implied(table).items() if (table[name] == value).all()]
    present = [name for name in SETTINGS if name in table and name not in unsaid]
    varying = [name for name in present if table[name].nunique(dropna=False) > 1]
    return varying, [name for name in present if name not in varying]
