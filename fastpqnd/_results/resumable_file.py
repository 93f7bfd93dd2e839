"""A sweep's records, and the results file that follows close behind them."""

import contextlib
import dataclasses
import itertools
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
from .counts import Counts
from .csv_format import format_row, parse_records
from .read_results import Rows, longest, merge, same_version
from .record import FAILED, Record
from .revisions import NONE, what_changed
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
        self.records: Rows = {}
        if file and file.first_content.strip():
            merge(self.records, parse_records("output", name, file.first_content), "output", name)
        self._columns = columns_of(itertools.chain.from_iterable(self.records.values()))
        if "iteration" in self._columns:
            raise InputError("output", name, "it holds a convergence table; choose another path")
        # Until the sweep has said that a point runs afresh: each saved point's revisions.
        self._revisions = {point: revisions for point, _, revisions in self.records}
        # Only rows that have changed are formatted again, which keeps a large file quick to save.
        self._lines: dict[Any, str] = {}
        self._saved_at, self._is_saved, self._has_warned = -math.inf, bool(self.records), False

    def resume(self, fresh: Record, was_once: Callable[[str], bool]) -> Record:
        """Return the saved record of a fresh one's point, if there is one to go on from.

        `was_once` says whether another version is an older name for the fresh one's.
        """
        if not (rows := self.records.get(fresh.key)):
            self._mention_other_revisions(fresh)
            return fresh
        if (label := fresh.channel_label) not in (NONE, rows[0].channel_label):
            rows[:] = (dataclasses.replace(each, channel_label=label) for each in rows)
            self._note_change(fresh.key)
        saved, wanted = longest(rows), fresh.counts.measured.keys()
        if same_version(saved, fresh) or was_once(saved.detector_version):
            fitting = [each for each in rows if each.counts.measured.keys() >= wanted]
            if fitting:
                return longest(fitting)
            # It starts again, and takes the saved measurements too, so as to replace that row.
            zeros = {name: 0 * abs(sums) for name, sums in saved.counts.measured.items()}
            return dataclasses.replace(
                fresh, counts=Counts(measured={**zeros, **fresh.counts.measured})
            )
        if saved.stopped_by == FAILED:
            return fresh
        raise InputError(
            "detector",
            fresh.point.detector,
            f"its code or version has changed since its rows in {self.name} were made. "
            "Use another label or output or, if it computes the same, "
            f'fp.Custom(function, version="{saved.detector_version}")',
        )

    def _mention_other_revisions(self, fresh: Record) -> None:
        if saved := self._revisions.get(fresh.point.key):
            self._revisions.clear()
            message = (
                "fastpqnd: %s has rows of another revision (%s). They stay in the file, and their "
                "points run afresh."
            )
            change = what_changed(saved, fresh.revisions)
            logging.getLogger("fastpqnd").warning(message, self.name, change)

    def put(self, record: Record) -> None:
        """It replaces the rows that it covers, and takes over a user's own cells."""
        earlier = self.records.get(key := record.key, [])
        if earlier and earlier[0].extras:
            record = dataclasses.replace(record, extras=earlier[0].extras)
        self.records[key] = [*(each for each in earlier if not record.covers(each)), record]
        self._note_change(key)

    def _note_change(self, key: Any) -> None:
        self._lines.pop(key, None)
        self._is_saved = False

    def save(self) -> None:
        if self._file and not self._is_saved:
            for key in self.records.keys() - self._lines.keys():
                rows = (format_row(each.row, self._columns) for each in self.records[key])
                self._lines[key] = "".join(rows)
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
