"""Reading results files, and merging what they hold."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import operator
import os
from collections.abc import Iterable
from typing import Any, TypeAlias

import pandas as pd

from .._errors import InputError, suggests_keywords
from .._files.paths import read_bytes
from .._validation.scalars import flag
from .csv_format import parse_records
from .record import FAILED, Record
from .revisions import NONE
from .table import make_table

# By key. There are several where a shorter row has a measurement that a longer one lacks.
Rows: TypeAlias = dict[Any, list[Record]]


@suggests_keywords
def read_results(
    *paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]], pool_seeds: bool = False
) -> pd.DataFrame:
    """Read one or more results files into one table.

    Every row counts frames from 0 up. So of two rows for one point and seed, the longer holds all
    of the other's frames, and it alone is kept. A failed row yields to any other. Rows of
    different `revisions` were counted differently, so each is kept, and they are never pooled.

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
    merged: Rows = {}
    for path in files:
        merge(merged, parse_records("paths", path, read_bytes("paths", path)), "paths", path)
    records = list(map(longest, merged.values()))
    return make_table(_pooled(records) if pool_seeds else records)


def merge(known: Rows, records: list[Record], argument: str, path: Any) -> None:
    """Add a file's records to those known, but for any that another covers."""
    for record in records:
        rivals = known.setdefault(record.key, [])
        sound = [each for each in rivals if each.stopped_by != FAILED]
        if record.stopped_by == FAILED:
            rivals[:] = sound or [longest([*rivals, record])]
        elif not all(same_version(each, record) for each in sound):
            advice = f"it has another version of {record.point.detector!r}; read the files apart"
            raise InputError(argument, os.fspath(path), advice)
        elif not any(each.covers(record) for each in sound):
            rivals[:] = [*(each for each in sound if not record.covers(each)), record]


def longest(records: list[Record]) -> Record:
    return max(records, key=lambda each: each.counts.frames)


def same_version(first: Record, second: Record) -> bool:
    return len({first.detector_version, second.detector_version} - {NONE}) < 2


def _pooled(records: Iterable[Record]) -> list[Record]:
    """Failed rows stay apart so that they are seen, and foreign ones for lack of a formula."""
    groups: dict[Any, list[Record]] = {}
    for record in records:
        is_apart = record.stopped_by == FAILED or record.is_foreign
        point = record.point if is_apart else record.point.replaced(seed=-1)
        key = point.key, *record.key[1:], record.detector_version
        groups.setdefault(key, []).append(record)
    return [_add_up(group) for group in groups.values()]


def _add_up(group: list[Record]) -> Record:
    counts = functools.reduce(operator.add, (each.counts for each in group))
    seeds = "+".join(map(str, sorted(each.point.seed for each in group)))
    extras = {**group[0].extras, "seed": seeds, "checksum": NONE}
    if "log_likelihood" in extras:
        weighted = (each.extras["log_likelihood"] * each.counts.frames for each in group)
        extras["log_likelihood"] = sum(weighted) / counts.frames
    reasons = "+".join(sorted({each.stopped_by for each in group}))
    later = {} if group[1:] else group[0].later
    return dataclasses.replace(
        group[0], counts=counts, stopped_by=reasons, extras=extras, later=later
    )
