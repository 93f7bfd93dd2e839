"""Text and CSV as editors and spreadsheets save them. A ValueError says what is wrong."""

import codecs
import contextlib
import csv
import io
import math
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

_Rows = dict[int, dict[str, str]]

_SPACES = " \t\N{NO-BREAK SPACE}\N{ZERO WIDTH SPACE}\N{ZERO WIDTH NO-BREAK SPACE}"
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)
# Text that a spreadsheet or pandas would take for a formula, a number, a truth value or a gap.
_NOT_PLAIN_TEXT = re.compile(
    r"\W.*|[\d\W]+(e[-+]?\d+)?|true|false|na|n/a|nan|null|(?-i:None)|inf|infinity", re.IGNORECASE
)


def decode(data: bytes) -> str:
    """Return the text with plain line ends."""
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    with contextlib.suppress(UnicodeError):
        if "\0" not in (text := data.decode("utf-16" if is_utf16 else "utf-8-sig")):
            return io.StringIO(text, newline=None).read()
    raise ValueError("it is not UTF-8 text, so save it as that")


def read_sections(data: bytes, landmark: str) -> list[tuple[list[str], _Rows]]:
    """Return each header, a line that names `landmark`, with its rows by line.

    Files that were joined end to end have several, which may differ even in their delimiters.
    """
    limit = csv.field_size_limit()
    csv.field_size_limit(max(limit, len(data)))  # a cell may list sums for hundreds of users
    try:
        return _read_sections(data, landmark)
    finally:
        csv.field_size_limit(limit)


def _read_sections(data: bytes, landmark: str) -> list[tuple[list[str], _Rows]]:
    text = re.sub(r"(?m)^\N{ZERO WIDTH NO-BREAK SPACE}", "", decode(data))
    lines, sections = io.StringIO(text).readlines(), []
    starts: list[tuple[int, str, list[str]]] = []
    mention = re.compile(landmark.replace("_", r"[-_\s]"), re.IGNORECASE)
    for at in (at for at, line in enumerate(lines) if mention.search(line)):
        for delimiter in ",;\t":
            with contextlib.suppress(csv.Error):
                (cells,) = csv.reader([lines[at]], delimiter=delimiter, skipinitialspace=True)
                header = [re.sub(r"[-\s]", "_", cell.strip(_SPACES).lower()) for cell in cells]
                # A label or a note could be that word, but would not be followed by other names.
                if landmark in header and (not starts or len({*header} & {*starts[0][2]}) > 3):
                    starts.append((at, delimiter, header))
                    break
    if not starts:
        raise ValueError(f"it is not a results file, since no line names a `{landmark}` column")
    stops = [at for at, _, _ in starts[1:]] + [len(lines)]
    for (at, delimiter, header), stop in zip(starts, stops, strict=True):
        reader = csv.reader(lines[at + 1 : stop], delimiter=delimiter, skipinitialspace=True)
        try:
            sections.append(_label(header, [(at + 1 + reader.line_num, row) for row in reader]))
        except csv.Error as error:
            raise ValueError(f"line {at + 1 + reader.line_num} is not CSV: {error}") from None
    return sections


def _label(header: list[str], lines: list[tuple[int, list[str]]]) -> tuple[list[str], _Rows]:
    width = max(position for position, name in enumerate(header) if name) + 1
    if repeated := [name for name in header if name and header.count(name) > 1]:
        raise ValueError(f"it has two columns named `{repeated[0]}`")
    rows = {}
    for line, untrimmed in lines:
        cells = [cell.strip(_SPACES) for cell in untrimmed]
        if not any(cells):
            continue
        if len(cells) < width or any(cells[len(header) :]):
            raise ValueError(f"line {line} has {len(cells)} values for {width} columns")
        rows[line] = {
            name or f"column_{position + 1}": cell
            for position, (name, cell) in enumerate(zip(header, cells, strict=False))
            if name or cell
        }
    return header, rows


def read_number(name: str, cell: str, decimal_comma: bool) -> float:
    # Beside decimal commas a point would group thousands, so it is made unreadable.
    text = cell.replace(".", "?").replace(",", ".") if decimal_comma else cell
    text = text.replace("−", "-")
    if not _NUMBER.fullmatch(text) or math.isinf(number := float(text)):
        raise ValueError(f"{cell!r} for {name}, which is not a plain number")
    return number


def read_whole(name: str, cell: str, decimal_comma: bool) -> int:
    if cell.isascii() and cell.isdigit():
        return int(cell)
    number = read_number(name, cell, decimal_comma)
    if "e" in cell.lower():
        raise ValueError(f"{cell!r} for {name}, which a spreadsheet has rounded")
    if number < 0 or not number.is_integer():
        raise ValueError(f"{cell!r} for {name}, which is not a count")
    return int(
        Decimal(cell.replace(",", ".").replace("−", "-"))
    )  # a float would round a large seed


def as_text(text: str) -> str:
    """Mark text with an apostrophe, as spreadsheets do, where it could pass for anything else."""
    return f"'{text}" if _NOT_PLAIN_TEXT.fullmatch(text) else text


def from_text(cell: str) -> str:
    return cell.removeprefix("'")


def write_line(cells: Iterable[Any]) -> str:
    line = io.StringIO()
    # NaN differs from itself, and becomes an empty cell.
    csv.writer(line, lineterminator="\n").writerow(cell if cell == cell else "" for cell in cells)
    return line.getvalue()
