"""Keeping rows from before and after a correction off one curve."""

import logging
from typing import Any

import pandas as pd

from .._errors import InputError
from .._results.point import FIXED_SETTINGS, Point
from .._results.revisions import CORRECTIONS, NONE, corrections_of, parse_revisions
from .._results.table import split_settings
from .parameters import without_parameter


def newest_rows(table: pd.DataFrame, x: str) -> pd.DataFrame:
    """Leave out each row that a correction has outdated, if its curve has a corrected one."""
    cells = table["revisions"].fillna(NONE) if "revisions" in table else [NONE] * len(table)
    try:
        revisions = [parse_revisions(str(cell)) for cell in cells]
    except ValueError as error:
        raise InputError("table", table, f"a row has {error}; restore it") from None
    varying = split_settings(curves_table := without_parameter(table, x))[0]
    along = "snr_db" if x == "ebn0_db" else x
    rows = table.to_dict("records")
    parting = curves_table[[name for name in varying if name != along]].astype(str)
    curves = list(map(tuple, parting.to_numpy()))
    points = [(*curve, row[x]) for curve, row in zip(curves, rows, strict=True)]
    newest: dict[tuple, dict[str, int]] = {}  # of each curve, and of each point
    for curve, point, own in zip(curves, points, revisions, strict=True):
        for best in newest.setdefault(curve, {}), newest.setdefault(point, {}):
            best.update({part: max(number, best.get(part, 1)) for part, number in own.items()})

    known = {(each.part, each.revision) for each in CORRECTIONS}
    kept, outdated = [], 0
    for row, curve, point, own in zip(rows, curves, points, revisions, strict=True):
        # A row does not say that a correction spared it, so there only its own rerun outdates it.
        sure = (each for each in _touching(row) if each.spares is None)
        missed = [each for each in sure if each.revision > own.get(each.part, 1)]
        behind = {part: n for part, n in newest[curve].items() if n > own.get(part, 1)}
        is_replaced = own != newest[point] or not behind.items() <= known
        kept.append(not is_replaced and not any(each.part in behind for each in missed))
        outdated += kept[-1] and bool(missed)
    log = logging.getLogger("fastpqnd")
    if left_out := len(kept) - sum(kept):
        message = "fastpqnd: the plot shows the newest revision, and leaves out %d older points."
        log.warning(message, left_out)
    if outdated:
        message = "fastpqnd: %d points of the plot are of an older revision; run their sweep again."
        log.warning(message, outdated)
    return table[kept]


def _touching(row: dict[Any, Any]) -> list[Any]:
    """The corrections that touch a row. If it has lost some of its settings, that is unknown."""
    if not row.keys() >= {*FIXED_SETTINGS}:
        return []
    return list(corrections_of(Point.of_row(row), row.get("detector_version", NONE) != NONE))
