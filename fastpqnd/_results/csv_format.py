"""The results file: records to lines of CSV, and lines of any format so far to records."""

import contextlib
import re
from collections.abc import Mapping, Sequence
from typing import Any

from .._detectors import DETECTORS
from .._errors import InputError
from .._files.spreadsheet_csv import (
    as_text,
    from_text,
    read_number,
    read_rows,
    read_whole,
    write_line,
)
from .._link.declaration import Setting, Spelling
from .._link.modulation import BITS_PER_SYMBOL
from .._link.settings import LINK_SETTINGS
from .counts import COUNTERS, Counts
from .point import Point
from .record import FAILED, FORMAT_VERSION, INTERRUPTED, NONE, TEXT_COLUMNS, Record
from .table import COLUMNS, SINCE

_Row = dict[str, str]

_KNOWN = frozenset(COLUMNS)
_REQUIRED = (*LINK_SETTINGS, "detector", "seed", "precision", *COUNTERS, "bits", "stopped_by")
# From this format on, the checksum tells whether a row has lost a column or never had it.
_FIRST_OPEN_FORMAT = 3
_REALS = [
    *(name for name, each in LINK_SETTINGS.items() if each.spelling is Spelling.REAL),
    *(name for name, each in COUNTERS.items() if not each.is_whole),
]
_CHOICES = {
    "modulation": tuple(BITS_PER_SYMBOL),
    "precision": ("float32", "float64"),
    "stopped_by": ("target_errors", "max_frames", INTERRUPTED, FAILED),
}
# What a convergence table adds. Any other column is the user's, and stays text.
_EXTRA_NUMBERS = {"iteration": read_whole, "log_likelihood": read_number}


def format_row(row: Mapping[Any, Any], columns: Sequence[str]) -> str:
    row = {**row, **{name: as_text(row[name]) for name in ("detector", *TEXT_COLUMNS)}}
    return write_line(row.get(name, "") for name in columns)


def parse_records(argument: str, path: object, data: bytes) -> list[Record]:
    """Rates are derived afresh from the counts, so how a spreadsheet shows them does not matter."""
    try:
        header, rows = read_rows(data, "format_version")
        _check_format(header, {row["format_version"] for row in rows.values()})
        reader = _Reader(header, rows)
        return [reader.parse(line, row) for line, row in rows.items()]
    except ValueError as error:
        advice = f"{error}. The file is left as it is; repair it, or choose another path"
        raise InputError(argument, str(path), advice) from None


def _check_format(header: list[str], versions: set[str]) -> None:
    numbers = [int(match[0]) for text in versions if (match := re.match(r"\d{1,9}", text))]
    if (newest := max(numbers, default=1)) > FORMAT_VERSION:
        raise ValueError(f"it has the newer format {newest}, so upgrade fastpqnd to open it")
    needed = min(max(newest, 1), _FIRST_OPEN_FORMAT - 1)
    if missing := [n for n in _REQUIRED if SINCE.get(n, 1) <= needed and n not in header]:
        raise ValueError(f"it is damaged: the column `{missing[0]}` is missing")


class _Reader:
    """Turns one file's rows into records. Its rows may be of several formats."""

    def __init__(self, header: list[str], rows: Mapping[int, _Row]) -> None:
        self._header = header
        self._decimal_comma = any("," in row.get(n, "") for row in rows.values() for n in _REALS)
        self._settings: dict[tuple[str, str], Any] = {}  # by name and cell, since few differ
        self._added_after = {
            version: [name for name in header if SINCE.get(name, 1) > version]
            for version in range(1, FORMAT_VERSION + 1)
        }

    def parse(self, line: int, row: _Row) -> Record:
        try:
            version = self._whole(row, "format_version")
            if version not in self._added_after:
                raise ValueError(f"{row['format_version']!r} for format_version")
            row = self._with_users_columns_moved(row, version)
            return self._verified(self._record(row, version), row)
        except ValueError as error:
            raise ValueError(f"it is damaged: line {line} has {error}") from None

    def _with_users_columns_moved(self, row: _Row, version: int) -> _Row:
        """A user's own column, if it has a name that a later format took, is kept under another."""
        for name in self._added_after[version]:
            if cell := row.pop(name):
                while name in self._header:
                    name += "_old"
                row[name] = cell
        return row

    def _record(self, row: _Row, version: int) -> Record:
        cells: dict[str, Any] = {}
        for name, setting in LINK_SETTINGS.items():
            if _is_implied(row, name, version):
                cells[name] = setting.implied_by(cells)
                continue
            if (known := (name, row[name])) not in self._settings:
                self._settings[known] = self._setting(row, setting)
            cells[name] = self._settings[known]
        detector = _word(row, "detector")
        has_version = _texts(row)["detector_version"] != NONE  # only a user's detector has one
        is_built_in = detector.partition(":")[0] in DETECTORS.names and not has_version
        point = Point(
            **cells,
            detector=detector if is_built_in else from_text(row["detector"]),
            seed=self._whole(row, "seed"),
            precision=_word(row, "precision"),
        )
        sums: dict[str, Any] = {
            name: self._whole(row, name) if each.is_whole else self._real(row, name)
            for name, each in COUNTERS.items()
            if not _is_implied(row, name, version)
        }
        texts, stopped_by = _texts(row), _word(row, "stopped_by")
        if stopped_by != FAILED:
            texts["failure"] = NONE
        return Record(point, Counts(**sums), stopped_by, **texts, extras=self._extras(row))

    def _setting(self, row: _Row, setting: Setting) -> Any:
        name = setting.name
        if setting.spelling is Spelling.TEXT:
            return _word(row, name)
        if row[name].isalpha():
            with contextlib.suppress(InputError):
                if isinstance(word := setting.check(name, row[name].lower()), str):
                    return word
        return (
            self._whole(row, name) if setting.spelling is Spelling.WHOLE else self._real(row, name)
        )

    def _whole(self, row: _Row, name: str) -> int:
        return read_whole(name, row[name], self._decimal_comma)

    def _real(self, row: _Row, name: str) -> float:
        return read_number(name, row[name], self._decimal_comma) + 0.0

    def _extras(self, row: _Row) -> dict[str, Any]:
        extras: dict[str, Any] = {name: cell for name, cell in row.items() if name not in _KNOWN}
        for name in extras.keys() & _EXTRA_NUMBERS.keys():
            extras[name] = _EXTRA_NUMBERS[name](name, row[name], self._decimal_comma)
        return extras

    def _verified(self, record: Record, row: _Row) -> Record:
        if row.get("checksum", "").lower() not in ("", record.checksum):
            unknown = ", ".join(f"`{name}`" for name in record.extras if name not in _EXTRA_NUMBERS)
            raise ValueError(
                "settings or counts that do not match its checksum, so a spreadsheet has rounded "
                "them or they were edited (if they are right, empty that checksum)"
                + (f"; but if another fastpqnd wrote {unknown}, upgrade instead" if unknown else "")
            )
        bits = record.counts.frames * record.point.frame_bits
        if self._whole(row, "bits") != bits or not record.is_consistent:
            raise ValueError("counts that contradict each other, as if they were rounded or edited")
        return record


def _is_implied(row: _Row, name: str, version: int) -> bool:
    """Whether a setting or counter takes the value of files that lack its column."""
    if SINCE[name] > version:
        return True
    if SINCE[name] < _FIRST_OPEN_FORMAT or row.get(name):
        return False
    if not row.get("checksum"):
        raise ValueError(f"no value for {name}, and no checksum to show that it needs none")
    return True


def _word(row: _Row, name: str) -> str:
    text = row[name].lower()
    if not text or text not in _CHOICES.get(name, [text]):
        raise ValueError(f"{row[name]!r} for {name}")
    return text


def _texts(row: _Row) -> dict[str, str]:
    cells = {name: from_text(row.get(name, "")) or NONE for name in TEXT_COLUMNS}
    return {n: cell if TEXT_COLUMNS[n].keeps_case else cell.lower() for n, cell in cells.items()}
