"""Reading results files, and merging what they hold."""

import dataclasses
import itertools
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from .._errors import InputError, suggests_keywords
from .._files.paths import read_bytes
from .._validation.scalars import flag
from .counts import Counts
from .csv_format import parse_records
from .record import FAILED, NONE, Record
from .table import make_table

_Path: TypeAlias = str | os.PathLike[str]


@suggests_keywords
def read_results(*paths: _Path | Iterable[_Path], pool_seeds: bool = False) -> pd.DataFrame:
    """Read one or more results files into one table.

    Every row counts frames from 0 up. So of two rows for one point and seed, the longer holds all
    of the other's frames, and it alone is kept. A failed row yields to any other.

    Args:
        *paths: Files, or lists of them.
        pool_seeds: Add up the rows that differ only in their seeds, whose frames are independent.
            `seed` then lists them as text, such as `"0+1+2"`.

    Returns:
        A `pandas.DataFrame`, like that of `sweep`.

    Examples:
        >>> import fastpqnd as fp
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     for seed in 0, 1:
        ...         _ = fp.sweep(snr_db=0, max_frames=10, seed=seed, output=f"{folder}/ber.csv")
        ...     table = fp.read_results(f"{folder}/ber.csv", pool_seeds=True)
        >>> print(table.seed[0], table.frames[0])
        0+1 20
    """
    pool_seeds = flag("pool_seeds", pool_seeds)
    lists = (
        [path] if isinstance(path, str) or not isinstance(path, Iterable) else path
        for path in paths
    )
    if not (files := list(itertools.chain.from_iterable(lists))):
        raise InputError("paths", list(paths), "it is empty; give at least one results file")
    merged: dict[Any, Record] = {}
    for path in files:
        merge(merged, parse_records("paths", path, read_bytes("paths", path)), "paths", path)
    return make_table(_pooled(merged.values()) if pool_seeds else merged.values())


def merge(
    known: dict[Any, Record], records: list[Record], argument: str, path: _Path | Path
) -> None:
    """Add a file's records to those known, keeping the longest of each point."""
    for record in records:
        key = (*record.point.key, record.extras.get("iteration"))
        rival = known.setdefault(key, record)
        if not same_version(rival, record) and FAILED not in (rival.stopped_by, record.stopped_by):
            advice = f"it has another version of {record.point.detector!r}; read the files apart"
            raise InputError(argument, os.fspath(path), advice)
        known[key] = max(rival, record, key=lambda r: (r.stopped_by != FAILED, r.counts.frames))


def same_version(first: Record, second: Record) -> bool:
    return len({first.detector_version, second.detector_version} - {NONE}) < 2


def _pooled(records: Iterable[Record]) -> list[Record]:
    """Failed rows stay apart, so that they are still seen."""
    groups: dict[Any, list[Record]] = {}
    for record in records:
        point = record.point if record.stopped_by == FAILED else record.point.with_seed(-1)
        key = point.key, record.detector_version, record.extras.get("iteration")
        groups.setdefault(key, []).append(record)
    return [_add_up(group) for group in groups.values()]


def _add_up(group: list[Record]) -> Record:
    counts = sum((each.counts for each in group), Counts())
    seeds = "+".join(map(str, sorted(each.point.seed for each in group)))
    extras = {**group[0].extras, "seed": seeds, "checksum": NONE}
    if "log_likelihood" in extras:
        weighted = (each.extras["log_likelihood"] * each.counts.frames for each in group)
        extras["log_likelihood"] = sum(weighted) / counts.frames
    reasons = "+".join(sorted({each.stopped_by for each in group}))
    return dataclasses.replace(group[0], counts=counts, stopped_by=reasons, extras=extras)
