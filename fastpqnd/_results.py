"""Results files: the table as plain CSV."""

import codecs
import contextlib
import csv
import io
import os
import shutil
from pathlib import Path
from typing import Any

import pandas as pd

from ._errors import InputError
from ._files import FIGURE_SUFFIXES, check_writable, replacing
from ._table import COLUMNS, CONVERGENCE_COLUMNS, FORMAT_VERSION

_TEXT_COLUMNS = {"modulation", "channel", "quantizer", "detector", "stopped_by", "precision"}
_OTHER_TABLE_SUFFIXES = (".xlsx", ".xls", ".ods", ".mat", ".npz", ".json", ".parquet", ".h5", ".gz")


def check_output(value: Any) -> Path:
    """Return a path that can be written, and that holds nothing or an earlier table."""
    path = check_writable("output", value)
    if path.suffix.lower() in (*FIGURE_SUFFIXES, *_OTHER_TABLE_SUFFIXES):
        advice = "the table is saved as CSV, so end the name in .csv (figures go to --plot)"
        raise InputError("output", os.fspath(value), advice)
    if path.exists() and path.stat().st_size:
        try:
            is_results = "format_version" in read_table("output", path)
        except InputError:
            is_results = False
        if not is_results:
            advice = "it holds something other than results of this format; choose another path"
            raise InputError("output", os.fspath(value), advice)
    return path


def keep_previous(path: Path) -> None:
    """Copy a table that is about to be replaced to NAME.bak: it may have taken all night."""
    if path.exists() and path.stat().st_size:
        with replacing(path.with_name(f"{path.name}.bak")) as draft:
            shutil.copyfile(path, draft)


def write_table(table: pd.DataFrame, path: Path) -> None:
    with replacing(path) as draft:
        table.to_csv(draft, index=False, compression=None)


def read_table(argument: str, path: Path) -> pd.DataFrame:
    """Read a results file, also after an editor or a spreadsheet has saved it again."""
    try:
        return _parse(_decode(path.read_bytes()))
    except OSError as error:
        raise InputError(argument, str(path), f"{error.strerror}; check the path") from None
    except (ValueError, csv.Error) as error:
        advice = f"{error}; use a CSV file as `fastpqnd sweep --output` writes it"
        raise InputError(argument, str(path), advice) from None


def _decode(data: bytes) -> str:
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    with contextlib.suppress(UnicodeError):
        if "\0" not in (text := data.decode("utf-16" if is_utf16 else "utf-8-sig")):
            return text
    raise ValueError("it is not UTF-8 text")


def _parse(text: str) -> pd.DataFrame:
    for delimiter in ",;\t":
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter)
        for cells in reader:
            header = [cell.strip().lower().replace(" ", "_") for cell in cells]
            if "ber" in header:
                numbered = ((reader.line_num, row) for row in reader)
                return _tabulate(header, {n: row for n, row in numbered if "".join(row).strip()})
    raise ValueError("no line names a `ber` column")


def _tabulate(header: list[str], rows: dict[int, list[str]]) -> pd.DataFrame:
    """Type the known columns of `rows`, which are keyed by line number."""
    for line, row in rows.items():
        if len(row) < len(header) or "".join(row[len(header) :]).strip():
            raise ValueError(f"line {line} has {len(row)} values for {len(header)} columns")
    decimal_comma = any("," in row[header.index("ber")] for row in rows.values())
    table = pd.DataFrame()
    for position, name in enumerate(header):
        cells = pd.Series({line: row[position].strip() for line, row in rows.items()}, dtype=str)
        if name in _TEXT_COLUMNS:
            table[name] = cells.str.lower()
        elif name in (*COLUMNS, *CONVERGENCE_COLUMNS):
            table[name] = _numbers(name, cells, decimal_comma)
    if "format_version" in table and (table["format_version"] > FORMAT_VERSION).any():
        raise ValueError("a newer fastpqnd wrote it, so upgrade to read it")
    if "bits" in table and "bit_errors" in table:
        rounded = (
            abs(table["ber"] * table["bits"] - table["bit_errors"]) > table["bit_errors"] / 100
        )
        if rounded.any():
            raise ValueError(f"line {rounded.idxmax()} has a ber that is not bit_errors/bits")
    return table.reset_index(drop=True)


def _numbers(name: str, cells: pd.Series, decimal_comma: bool) -> pd.Series:
    # Beside decimal commas a point would group thousands, so it is made unreadable.
    spelling = str.maketrans("−,.", "-.?") if decimal_comma else str.maketrans("−", "-")
    numbers = pd.to_numeric(cells.str.translate(spelling), errors="coerce")
    if numbers.isna().any():
        line, cell = next(iter(cells[numbers.isna()].items()))
        raise ValueError(f"line {line} has {cell!r} for {name}, which is not a plain number")
    return numbers
