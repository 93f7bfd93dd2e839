"""What can run along y, and which rows of a table have it."""

import logging
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._errors import InputError, suggest
from .._results.measurements import measurement_of
from .._results.record import FAILED
from .._results.table import SETTINGS

_UNCODED = "uncoded points, which have no blocks"
_UNMEASURED = "points that lack it"


class Quantity(NamedTuple):
    label: str
    scale: str = "linear"
    is_error_rate: bool = False  # at zero it had no errors, and is marked at the floor
    sign: int = 1
    fix: str = "choose another column"  # if no row has it


QUANTITIES = {
    "ber": Quantity("Bit error rate", "log", True),
    "uncoded_ber": Quantity("Bit error rate before decoding", "log", True),
    "ser": Quantity("Symbol error rate", "log", True),
    "bler": Quantity(
        "Block error rate",
        "log",
        True,
        fix="only coded links have blocks; sweep with code='ldpc:rate=0.5'",
    ),
    "evm_db": Quantity("Error vector magnitude (dB)"),
    "csi_nmse": Quantity(
        "NMSE of the channel estimate",
        "log",
        fix="perfect CSI has no error; sweep with csi='estimated'",
    ),
    "rate": Quantity("Achievable rate (bit/symbol)"),
    "sum_rate": Quantity("Sum rate (bit/s/Hz)"),
    "sinr_db": Quantity("SINR (dB)"),
    "power_db": Quantity("Power over the users' mean (dB)", fix="fp.by_user gives it"),
    "log_likelihood": Quantity(
        "Negative log-likelihood per frame (nats)", "log", sign=-1, fix="fp.convergence gives it"
    ),
    "seconds": Quantity("Time (s)", "log"),
}


def with_interval(y: str) -> list[str]:
    """The columns of a quantity, such as `ber`, and of its interval."""
    return [y, f"{y}_low", f"{y}_high"]


def has_interval(table: pd.DataFrame, y: str) -> bool:
    return all(name in table for name in with_interval(y))


def choose_quantity(table: pd.DataFrame, y: Any) -> tuple[str, Quantity]:
    """Any other column of numbers, such as a count or a user's own, goes under its name."""
    name = "ber" if y is None else str(y)
    if name not in table or name.lower() in QUANTITIES:
        name = name.strip().lower().replace("-", "_")
    if name in QUANTITIES:
        return name, QUANTITIES[name]
    if name not in table or name in SETTINGS or not len(values := _numbers(table, name).dropna()):
        raise InputError("y", y, f"not a measured column; {suggest(name, QUANTITIES)}")
    return name, Quantity(name, "log" if 0 < 100 * values.min() < values.max() else "linear")


def rows_with(table: pd.DataFrame, y: str, quantity: Quantity) -> pd.DataFrame:
    """Leave out, with a warning, the rows that have nothing to draw. Refuse edited ones."""
    if "stopped_by" in table:
        table = _without(table, table["stopped_by"] == FAILED, "failed points")
    if table.empty:
        raise InputError("table", table, f"it has no rows with a {y}; pass at least one")
    if y in ("ber", "bler") and (missing := [n for n in with_interval(y) if n not in table]):
        advice = f"it lacks the columns {', '.join(missing)}; pass a table that a sweep made"
        raise InputError("table", table, advice)
    columns = with_interval(y) if has_interval(table, y) else [y]
    table = table.assign(**{name: _numbers(table, name) for name in columns})
    lacks, why = table[y].isna(), _UNCODED if y == "bler" else _UNMEASURED
    if quantity.scale == "log" and not quantity.is_error_rate:
        lacks |= quantity.sign * table[y] <= 0
    if y == "ber" and "bit_errors" in table:
        lacks = table["bit_errors"].isna()  # as where `by_user` had only rates
    if lacks.all():
        raise InputError("y", y, f"no row has it; {_fix(table, y, quantity)}")
    table = _without(table, lacks, why)
    _check_values(table, columns, quantity)
    return table


def _numbers(table: pd.DataFrame, name: str) -> pd.Series:
    cells = table[name] if name in table else pd.Series(np.nan, table.index)
    return pd.to_numeric(cells, errors="coerce").astype(float)


def _without(table: pd.DataFrame, is_left_out: pd.Series, which: str) -> pd.DataFrame:
    if is_left_out.any():
        message = "fastpqnd: the plot leaves out %d %s."
        logging.getLogger("fastpqnd").warning(message, is_left_out.sum(), which)
    return table[~is_left_out]


def _fix(table: pd.DataFrame, y: str, quantity: Quantity) -> str:
    if "user" in table and y in ("sum_rate", "csi_nmse"):
        return "it belongs to the whole link, so plot the sweep's own table"
    is_uncounted = "bit_errors" in table and table["bit_errors"].isna().all()
    name = measurement_of(y) or (is_uncounted and "users")
    return f"sweep with measure='{name}' (--measure {name})" if name else quantity.fix


def _check_values(table: pd.DataFrame, columns: list[str], quantity: Quantity) -> None:
    y, values = columns[0], table[columns].to_numpy()
    value, low, high = values.T if columns[1:] else (values[:, 0],) * 3
    valid = np.isfinite(values).all(axis=1) & (low <= value) & (value <= high)
    rule = f"{y}_low ≤ {y} ≤ {y}_high" if columns[1:] else y
    if quantity.is_error_rate:
        valid &= (low >= 0) & (high <= 1) & ((high > 0) | (len(columns) == 1))
        rule = f"0 ≤ {rule} ≤ 1"
    if not valid.all():
        row = table[columns][~valid].iloc[0]
        advice = f"each row needs finite numbers with {rule}; restore or drop this one"
        raise InputError(f"table row {row.name}", row.to_dict(), advice)
