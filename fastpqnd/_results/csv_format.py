"""The results file: records to lines of CSV, and lines to records."""

import contextlib
import functools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .._detectors import DETECTORS
from .._errors import InputError
from .._files.spreadsheet_csv import (
    as_text,
    from_text,
    read_number,
    read_sections,
    read_whole,
    write_line,
)
from .._link.declaration import Spelling
from .._link.modulation import BITS_PER_SYMBOL
from .._link.settings import LINK_SETTINGS
from .checksum import NAMED_COUNTS, NAMED_SETTINGS
from .counts import COUNTERS, Counts
from .derived import DERIVED_COLUMNS
from .measurements import measured_sums
from .old_formats import missing_cells
from .point import ADDED_SETTINGS, FIXED_SETTINGS, Point
from .record import FAILED, FORMAT_VERSION, INTERRUPTED, TEXT_COLUMNS, Record
from .revisions import NONE, format_revisions, parse_revisions
from .table import COLUMNS, MEASURED_COLUMNS

_Row = dict[str, str]
_KNOWN = frozenset(COLUMNS)
# A row may lack these, if its checksum shows that they had these values.
_OPTIONAL = {
    **{name: str(LINK_SETTINGS[name].implied).removesuffix(".0") for name in NAMED_SETTINGS},
    **dict.fromkeys(NAMED_COUNTS, "0"),
    **dict.fromkeys(["revisions", "added_settings"], NONE),
}
_REQUIRED = [n for n in (*FIXED_SETTINGS, *COUNTERS, "bits", "stopped_by") if n not in _OPTIONAL]
_REALS = [
    *(name for name, each in LINK_SETTINGS.items() if each.spelling is Spelling.REAL),
    *(name for name, each in COUNTERS.items() if not each.is_whole),
]
_CHECKED = ["code", *(n for n, each in LINK_SETTINGS.items() if each.spelling is not Spelling.TEXT)]
_CHOICES = {
    "precision": ("float32", "float64"),
    "stopped_by": ("target_errors", "max_frames", INTERRUPTED, FAILED),
}
# What a convergence table adds. Any other column that no row names is the user's, and stays text.
_EXTRA_NUMBERS = {"iteration": read_whole, "log_likelihood": read_number}


def format_row(row: Mapping[Any, Any], columns: Sequence[str]) -> str:
    row = {**row, **{name: as_text(row[name]) for name in ("detector", *TEXT_COLUMNS)}}
    return write_line(row.get(name, "") for name in columns)


def parse_records(argument: str, path: object, data: bytes) -> list[Record]:
    """Rates are derived afresh from the counts, so how a spreadsheet shows them does not matter."""
    try:
        sections, records = read_sections(data, "format_version"), []
        columns = {name for header, _ in sections for name in header}
        for header, rows in sections:
            _check_format(header, {row["format_version"] for row in rows.values()})
            reader = _Reader(columns, rows.values())
            records += [reader.parse(line, row) for line, row in rows.items()]
        return records
    except ValueError as error:
        advice = f"{error}. The file is left as it is; repair it, or choose another path"
        raise InputError(argument, str(path), advice) from None


def _check_format(header: list[str], versions: set[str]) -> None:
    numbers = [int(match[0]) for text in versions if (match := re.match(r"\d{1,9}", text))]
    if (newest := max(numbers, default=1)) > FORMAT_VERSION:
        raise ValueError(f"it has the newer format {newest}, so upgrade fastpqnd to open it")
    present = {*header, *missing_cells({}, newest)}
    if missing := [name for name in _REQUIRED if name not in present]:
        raise ValueError(f"it is damaged: the column `{missing[0]}` is missing")


def _listed(row: _Row, column: str) -> list[str]:
    return [name for name in row.get(column, "").lower().split() if name != NONE]


class _Reader:
    """Turns the rows under one header into records. They may be of several formats."""

    def __init__(self, columns: set[str], rows: Iterable[_Row]) -> None:
        self._columns, self._decimal_comma = columns, False
        self._added: set[str] = set()  # the columns that some row names as fastpqnd's
        for row in rows:
            self._decimal_comma |= any("," in row.get(name, "") for name in _REALS)
            self._added.update(_listed(row, "added_settings"), _listed(row, "added_columns"))
        self._settings: dict[tuple[str, str], Any] = {}  # by name and cell, since few differ

    def parse(self, line: int, row: _Row) -> Record:
        try:
            return self._verified(self._record(row := self._completed(row)), row)
        except ValueError as error:
            raise ValueError(f"it is damaged: line {line} has {error}") from None

    def _completed(self, row: _Row) -> _Row:
        if not 1 <= (version := self._whole(row, "format_version")) <= FORMAT_VERSION:
            raise ValueError(f"{row['format_version']!r} for format_version")
        missing = missing_cells(row, version)
        self._move_aside(row, missing)
        row |= missing
        for name in (name for name in _OPTIONAL if not row.get(name)):
            if not row.get("checksum"):
                raise ValueError(f"no value for {name}, and no checksum to show that it needs none")
            row[name] = _OPTIONAL[name]
        own = {*_listed(row, "added_settings"), *_listed(row, "added_columns")}
        idle = (name for name in ADDED_SETTINGS if self._is_implied(row, name))
        self._move_aside(row, {*ADDED_SETTINGS, *MEASURED_COLUMNS} - {*own, *idle})
        return row

    def _is_implied(self, row: _Row, name: str) -> bool:
        return self._value(row, name) == LINK_SETTINGS[name].implied

    def _move_aside(self, row: _Row, names: Iterable[str]) -> None:
        """A user's own column, if a later release took its name, is kept under another."""
        for name in sorted(row.keys() & names):
            if cell := row.pop(name):
                while name in self._columns:
                    name += "_old"
                row[name] = cell

    def _record(self, row: _Row) -> Record:
        texts = {name: from_text(row.get(name, "")) or NONE for name in TEXT_COLUMNS}
        failure, stopped_by = texts.pop("failure"), _word(row, "stopped_by")
        texts = {n: text if n == "channel_label" else text.lower() for n, text in texts.items()}
        if texts["channel_label"].lower() == NONE:
            texts["channel_label"] = NONE
        texts["revisions"] = format_revisions(parse_revisions(texts["revisions"]))
        texts["failure"] = failure if stopped_by == FAILED else NONE
        point = self._point(row, is_custom=texts["detector_version"] != NONE)
        sums: dict[str, Any] = {
            name: self._whole(row, name) if each.is_whole else self._real(row, name)
            for name, each in COUNTERS.items()
        }
        later = [name for name in _listed(row, "added_columns") if row.get(name)]
        if is_foreign(point):
            later += DERIVED_COLUMNS
        else:
            sums["measured"] = measured_sums(row, point.users)
            later = [name for name in later if name not in _KNOWN]
        return Record(
            point,
            Counts(**sums),
            stopped_by,
            **texts,
            extras=self._extras(row, {*later, *point.added}),
            later={name: self._value(row, name) for name in later},
        )

    def _point(self, row: _Row, is_custom: bool) -> Point:
        cells: dict[str, Any] = {}
        added = _listed(row, "added_settings")
        for name in dict.fromkeys([*LINK_SETTINGS, *added]):
            if name in ADDED_SETTINGS and name not in added:
                cells[name] = LINK_SETTINGS[name].implied_by(cells)
                continue
            if (known := (name, row.get(name, ""))) not in self._settings:
                self._settings[known] = self._setting(row, name)
            cells[name] = self._settings[known]
        detector = _word(row, "detector")
        is_built_in = detector.partition(":")[0] in DETECTORS.names and not is_custom
        return Point(
            **cells,
            detector=detector if is_built_in else from_text(row["detector"]),
            seed=self._whole(row, "seed"),
            precision=_word(row, "precision"),
        )

    def _setting(self, row: _Row, name: str) -> Any:
        word = _word(row, name)
        if name not in LINK_SETTINGS:
            return self._value(row, name)
        if (spelling := LINK_SETTINGS[name].spelling) is Spelling.TEXT or word.isalpha():
            return word
        return self._whole(row, name) if spelling is Spelling.WHOLE else self._real(row, name)

    def _whole(self, row: _Row, name: str) -> int:
        return read_whole(name, row[name], self._decimal_comma)

    def _real(self, row: _Row, name: str) -> float:
        return read_number(name, row[name], self._decimal_comma) + 0.0

    def _value(self, row: _Row, name: str) -> Any:
        """A cell of a kind that is not known: a number if it reads as one."""
        if not (cell := row.get(name, "")):
            return math.nan
        with contextlib.suppress(ValueError):
            return int(cell) if cell.isdecimal() else self._real(row, name)
        return cell.lower() if name in LINK_SETTINGS else cell

    def _extras(self, row: _Row, held: set[str]) -> dict[str, Any]:
        extras: dict[str, Any] = {n: c for n, c in row.items() if n not in _KNOWN and n not in held}
        for name in extras.keys() & self._added:
            extras[name] = self._value(row, name)
        for name in extras.keys() & _EXTRA_NUMBERS.keys():
            extras[name] = _EXTRA_NUMBERS[name](name, row[name], self._decimal_comma)
        return extras

    def _verified(self, record: Record, row: _Row) -> Record:
        """Only its checksum tells a value that a later release knows from a slip."""
        checksum = row.get("checksum", "").lower()
        if checksum != record.checksum and (name := _unknown_value(record.point)):
            raise ValueError(f"{row[name]!r} for {name}")
        if checksum not in ("", record.checksum):
            raise ValueError(
                "settings or counts that do not match its checksum, so a spreadsheet has rounded "
                "them or they were edited (if they are right, empty that checksum)"
            )
        if record.is_foreign:
            return record
        bits = record.counts.frames * record.point.frame_bits
        if self._whole(row, "bits") != bits or not record.is_consistent:
            raise ValueError("counts that contradict each other, as if they were rounded or edited")
        return record


def _word(row: _Row, name: str) -> str:
    text = row.get(name, "").lower()
    if not text or text not in _CHOICES.get(name, [text]):
        raise ValueError(f"{row.get(name, '')!r} for {name}")
    return text


def is_foreign(point: Point) -> bool:
    """Whether it has a setting, or a value, that may bear on its rates in a way that is unknown."""
    return not set(point.added) <= LINK_SETTINGS.keys() or _unknown_value(point) is not None


def _unknown_value(point: Point) -> str | None:
    """The setting that has it. The name of a channel, say, bears on no rate, and may be any."""
    if point.modulation not in BITS_PER_SYMBOL:
        return "modulation"
    for name in _CHECKED:
        if isinstance(cell := getattr(point, name), str) and not _is_valid(name, cell):
            return name
    return None


@functools.lru_cache(maxsize=256)
def _is_valid(name: str, cell: str) -> bool:
    with contextlib.suppress(InputError):
        LINK_SETTINGS[name].check(name, cell)
        return True
    return False
