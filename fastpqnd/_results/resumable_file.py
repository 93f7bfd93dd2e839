"""A sweep's records, and the results file that follows close behind them."""

import contextlib
import dataclasses
import logging
import math
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._files.locked_file import LockedFile
from .._files.paths import FIGURE_SUFFIXES, check_writable
from .._files.spreadsheet_csv import write_line
from .csv_format import format_row, parse_records
from .read_results import merge, same_version
from .record import FAILED, Record
from .table import columns_of

# A batch that is under way may add its own length to this.
_SAVE_SECONDS = 2
_OTHER_TABLE_SUFFIXES = (".xlsx", ".xls", ".ods", ".mat", ".npz", ".json", ".parquet", ".h5", ".gz")


def check_output(value: Any) -> Path:
    path = check_writable("output", value)
    if path.suffix.lower() in (*FIGURE_SUFFIXES, *_OTHER_TABLE_SUFFIXES):
        advice = "the table is saved as CSV, so end the name in .csv (figures go to --plot)"
        raise InputError("output", os.fspath(value), advice)
    return path


class Store:
    """Every record of the file, this sweep's or not. Without a file it saves nothing."""

    def __init__(self, file: LockedFile | None = None, name: str = "") -> None:
        self._file, self.name = file, name
        self.records: dict[Any, Record] = {}
        if file and file.first_content.strip():
            merge(self.records, parse_records("output", name, file.first_content), "output", name)
        self._columns = columns_of(self.records.values())
        if "iteration" in self._columns:
            raise InputError("output", name, "it holds a convergence table; choose another path")
        # Only rows that have changed are formatted again, which keeps a large file quick to save.
        self._lines: dict[Any, str] = {}
        self._saved_at, self._is_saved, self._has_warned = -math.inf, bool(self.records), False

    def resume(self, fresh: Record, was_once: Callable[[str], bool]) -> Record:
        """Return the saved record of a fresh one's point, if there is one to go on from.

        `was_once` says whether another version is an older name for the fresh one's.
        """
        saved = self.records.get(_key(fresh), fresh)
        if same_version(saved, fresh) or was_once(saved.detector_version):
            return saved
        if saved.stopped_by == FAILED:
            return fresh
        raise InputError(
            "detector",
            fresh.point.detector,
            f"its code or version has changed since its rows in {self.name} were made. "
            "Use another label or output or, if it computes the same, "
            f'fp.Custom(function, version="{saved.detector_version}")',
        )

    def put(self, record: Record) -> None:
        key = _key(record)
        if (earlier := self.records.get(key)) and earlier.extras:
            record = dataclasses.replace(record, extras=earlier.extras)
        self.records[key] = record
        self._lines.pop(key, None)
        self._is_saved = False

    def save(self) -> None:
        if self._file and not self._is_saved:
            for key in self.records.keys() - self._lines.keys():
                self._lines[key] = format_row(self.records[key].row, self._columns)
            lines = map(self._lines.__getitem__, self.records)
            self._file.replace("".join([write_line(self._columns), *lines]).encode())
            self._is_saved = True

    def try_to_save(self) -> None:
        """A disk that is full now may not be at the end, where a failure is raised."""
        try:
            self.save()
        except OSError as error:
            if not self._has_warned:
                logging.getLogger("fastpqnd").warning("fastpqnd: cannot save for now: %s", error)
            self._has_warned = True
        self._saved_at = time.monotonic()

    def save_if_due(self) -> None:
        if not self._is_saved and time.monotonic() - self._saved_at >= _SAVE_SECONDS:
            self.try_to_save()


def _key(record: Record) -> tuple[Any, ...]:
    return *record.point.key, None


@contextlib.contextmanager
def open_store(output: Any) -> Iterator[Store]:
    if output is None:
        yield Store()
        return
    path = check_output(output)
    is_new = not path.exists()
    try:
        file = LockedFile(path)
    except BlockingIOError:
        advice = "another sweep is writing to it; wait for that one, or choose another path"
        raise InputError("output", os.fspath(output), advice) from None
    with contextlib.closing(file):
        store = Store(file, os.fspath(output))
        try:
            store.save()  # a new file gets its header, so that it opens at any moment
            yield store
        finally:
            if is_new and not store.records:
                with contextlib.suppress(OSError):
                    path.unlink()
