"""The results file: records to lines of CSV, and lines of any format so far to records."""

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
from .._link.csi import PERFECT
from .._link.modulation import BITS_PER_SYMBOL
from .counts import Counts
from .table import (
    ADDED_IN_2,
    COLUMNS,
    FAILED,
    FORMAT_VERSION,
    INTERRUPTED,
    NONE,
    WHOLE_COUNTS,
    Point,
    Record,
)

_SUMS = ("error_energy", "csi_error", "seconds")
_REQUIRED = (*Point._fields, *WHOLE_COUNTS, "bits", *_SUMS, "stopped_by")
_CHOICES = {
    "modulation": tuple(BITS_PER_SYMBOL),
    "precision": ("float32", "float64"),
    "stopped_by": ("target_errors", "max_frames", INTERRUPTED, FAILED),
}
# What a convergence table adds. Any other column is the user's, and stays text.
_EXTRA_NUMBERS = {"iteration": read_whole, "log_likelihood": read_number}


def format_row(row: Mapping[Any, Any], columns: Sequence[str]) -> str:
    row = {**row, "detector": as_text(row["detector"]), "failure": as_text(row["failure"])}
    return write_line(row.get(name, "") for name in columns)


def parse_records(argument: str, path: object, data: bytes) -> list[Record]:
    """Rates are derived afresh from the counts, so how a spreadsheet shows them does not matter."""
    try:
        header, rows = read_rows(data, "format_version")
        _check_format(header, {row["format_version"] for row in rows.values()})
        reals = ("snr_db", *_SUMS)
        decimal_comma = any("," in row.get(name, "") for row in rows.values() for name in reals)
        return [_parse_line(line, row, decimal_comma) for line, row in rows.items()]
    except ValueError as error:
        advice = f"{error}. The file is left as it is; repair it, or choose another path"
        raise InputError(argument, str(path), advice) from None


def _check_format(header: list[str], versions: set[str]) -> None:
    if newer := [text for text in versions if text.isdecimal() and int(text) > FORMAT_VERSION]:
        raise ValueError(f"it has the newer format {newer[0]}, so upgrade fastpqnd to open it")
    excused = () if any(text.startswith("2") for text in versions) else ADDED_IN_2
    if missing := [name for name in _REQUIRED if name not in (*header, *excused)]:
        raise ValueError(f"it is damaged: the column `{missing[0]}` is missing")


def _parse_line(line: int, row: dict[str, str], decimal_comma: bool) -> Record:
    try:
        if read_whole("format_version", row["format_version"], decimal_comma) == 1:
            row = _from_format_1(row)
        return _verified(_parse_record(row, decimal_comma), row, decimal_comma)
    except ValueError as error:
        raise ValueError(f"it is damaged: line {line} has {error}") from None


def _from_format_1(row: dict[str, str]) -> dict[str, str]:
    """A user's own column, if it has a name that format 2 took, is kept under another."""
    displaced = {f"{name}_old": row[name] for name in ADDED_IN_2 if row.get(name)}
    added = {"active_subcarriers": row["subcarriers"], "csi": PERFECT, "csi_error": "0"}
    return row | displaced | added | {"format_version": "2"}


def _parse_record(row: dict[str, str], decimal_comma: bool) -> Record:
    def whole(name: str) -> int:
        return read_whole(name, row[name], decimal_comma)

    def real(name: str) -> float:
        return read_number(name, row[name], decimal_comma) + 0.0

    def word(name: str) -> str:
        text = row[name].lower()
        if not text or text not in _CHOICES.get(name, [text]):
            raise ValueError(f"{row[name]!r} for {name}")
        return text

    if whole("format_version") != FORMAT_VERSION:
        raise ValueError(f"{row['format_version']!r} for format_version")
    is_built_in = word("detector").partition(":")[0] in DETECTORS.names
    point = Point(
        *(whole("antennas"), whole("users"), whole("subcarriers")),
        *(word("modulation"), word("channel"), word("quantizer")),
        snr_db=real("snr_db"),
        detector=word("detector") if is_built_in else from_text(row["detector"]),
        seed=whole("seed"),
        precision=word("precision"),
        active_subcarriers=whole("active_subcarriers"),
        csi=word("csi"),
    )
    sums: dict[str, Any] = {name: real(name) for name in _SUMS}
    counts = Counts(**{name: whole(name) for name in WHOLE_COUNTS}, **sums)
    extras = {
        name: _EXTRA_NUMBERS[name](name, cell, decimal_comma) if name in _EXTRA_NUMBERS else cell
        for name, cell in row.items()
        if name not in COLUMNS
    }
    stopped_by, code = word("stopped_by"), row.get("detector_version", "").lower() or NONE
    failure = from_text(row.get("failure", NONE)) if stopped_by == FAILED else NONE
    return Record(point, counts, stopped_by, code, failure, extras)


def _verified(record: Record, row: dict[str, str], decimal_comma: bool) -> Record:
    if row.get("checksum", "").lower() not in ("", record.checksum):
        raise ValueError(
            "settings or counts that do not match its checksum, so a spreadsheet has rounded "
            "them or they were edited (if they are right, empty that checksum)"
        )
    counts, bits = record.counts, read_whole("bits", row["bits"], decimal_comma)
    if not (
        bits == counts.frames * record.point.frame_bits
        and (bits or record.stopped_by == FAILED)
        and counts.frame_errors <= min(counts.frames, counts.symbol_errors)
        and counts.symbol_errors <= counts.bit_errors <= min(bits, counts.squared_bit_errors)
        and counts.bit_errors**2 <= counts.frame_errors * counts.squared_bit_errors
    ):
        raise ValueError("counts that contradict each other, as if they were rounded or edited")
    return record
