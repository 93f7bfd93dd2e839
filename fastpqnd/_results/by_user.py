"""A sweep's table, taken apart by user."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError, suggests_keywords
from .._link.user_powers import user_powers
from .counts import COUNTERS, Counts
from .csv_format import is_foreign
from .derived import derive
from .measurements import MEASUREMENTS, USER_COUNTS, measured_sums
from .point import FIXED_SETTINGS, Point
from .record import FAILED
from .table import SETTINGS, with_settings_mended

# Those that need the measurement `users`.
_COUNTED = (
    *("bit_errors", "frame_errors", "ber", "ber_low", "ber_high", "symbol_errors", "ser", "evm_db"),
    *("block_errors", "bler", "bler_low", "bler_high", "coded_bit_errors", "uncoded_ber"),
)
_MEASURED = [n for each in MEASUREMENTS.values() for n in each.columns if not n.startswith("sum_")]
_OWN = ("user", "power_db", "frames", "bits", "blocks", *_COUNTED, *_MEASURED, "ebn0_db")
_SHARED = ("stopped_by", "detector_version", "revisions", "channel_label")


@suggests_keywords
def by_user(table: pd.DataFrame) -> pd.DataFrame:
    """Give each user of each point a row of its own, which `plot` can draw.

    Args:
        table: Rows of `sweep` or `read_results`, from a sweep with `measure="users"`. A point that
            has no measurement at all is left out, with a warning.

    Returns:
        A `pandas.DataFrame` with each point's settings; `user`, from 0; `power_db`, what
            `power_spread_db` gives that user; and its counts, `ber`, `ser`, `evm_db`, `bler`,
            `rate` and `sinr_db`, with their intervals. What was not measured is NaN.

    Examples:
        >>> import fastpqnd as fp
        >>> table = fp.sweep(users=3, power_spread_db=12, snr_db=0, measure="users")
        >>> fp.by_user(table)[["user", "power_db", "ber"]].round(2)
           user  power_db   ber
        0     0      3.58  0.02
        1     1     -2.42  0.08
        2     2     -8.42  0.19
    """
    if not isinstance(table, pd.DataFrame):
        raise InputError("table", table, "pass a DataFrame, from fp.sweep or fp.read_results")
    advice = "pass the table of a sweep with measure='users' (--measure users)"
    if missing := [n for n in (*FIXED_SETTINGS, "frames", "added_columns") if n not in table]:
        raise InputError("table", table, f"it lacks {', '.join(missing)}; {advice}")
    table, points = with_settings_mended(table), []
    for index, row in zip(table.index, table.to_dict("records"), strict=True):
        try:
            points.append(list(_rows_of_users(row)))
        except ValueError as error:
            raise InputError("table", table, f"its row {index} has {error}; restore it") from None
    if not any(points):
        raise InputError("table", table, f"no row was measured by user; {advice}")
    if left_out := points.count([]):
        message = "fastpqnd: by_user leaves out %d points, which were not measured by user."
        logging.getLogger("fastpqnd").warning(message, left_out)
    settings = [name for name in table if name in SETTINGS and name not in _OWN]
    columns = [*settings, *_OWN, *(name for name in _SHARED if name in table)]
    return pd.DataFrame([row for rows in points for row in rows], columns=columns)


def _rows_of_users(row: dict[Any, Any]) -> Iterator[dict[str, Any]]:
    """Each user counts as a link of one user, to which the table's own formulas apply."""
    point = Point.of_row(row)
    measured = measured_sums(row, point.users)
    if not measured or not row["frames"] or is_foreign(point):
        return
    alone, has_failed = point.replaced(users=1), row.get("stopped_by") == FAILED
    blanks = dict.fromkeys(_MEASURED, np.nan)
    for user, power in enumerate(user_powers(point.users, point.power_spread_db)):
        own = {name: sums[:, user : user + 1] for name, sums in measured.items()}
        totals: dict[str, Any] = {}
        for name, (total,) in zip(USER_COUNTS, own.get("users", []), strict=False):
            totals[name] = int(total) if COUNTERS[name].is_whole else float(total)
        cells = totals | derive(alone, Counts(row["frames"], **totals, measured=own), has_failed)
        unknown = {} if totals else dict.fromkeys(_COUNTED, np.nan)
        yield row | blanks | cells | unknown | {"user": user, "power_db": 10 * np.log10(power)}
