"""The results table: a row per link and detector."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._link.declaration import Spelling
from .._link.settings import LINK_SETTINGS
from .._validation.components import parse_value
from .counts import COUNTERS
from .derived import DERIVED_COLUMNS
from .measurements import MEASUREMENTS
from .record import TEXT_COLUMNS, Record
from .revisions import NONE

# The columns that say which point a row is.
SETTINGS = (
    *LINK_SETTINGS,
    "detector",
    "iteration",
    "user",
    "target_ber",
    "target_bler",
    "seed",
    "precision",
)
MEASURED_COLUMNS = [n for each in MEASUREMENTS.values() for n in (*each.columns, *each.sum_columns)]
# What a reader looks for comes first.
_LEADING = (
    *("antennas", "users", "subcarriers", "modulation", "channel", "quantizer", "snr_db"),
    *("detector", "seed", "frames", "bits", "bit_errors", "frame_errors"),
    *("ber", "ber_low", "ber_high", "ser", "evm_db", "stopped_by", "seconds"),
    *("active_subcarriers", "csi", "csi_nmse", "csi_error"),
    *("precision", "symbol_errors", "squared_bit_errors", "error_energy"),
)
_TRAILING = ("added_settings", "added_columns", "checksum", "format_version")
_DECLARED = (*LINK_SETTINGS, *COUNTERS, *DERIVED_COLUMNS, *MEASURED_COLUMNS, *TEXT_COLUMNS)
COLUMNS = tuple(dict.fromkeys([*_LEADING, *_DECLARED, *_TRAILING]))


def columns_of(records: Iterable[Record]) -> list[str]:
    others = (name for each in records for name in (*each.point.added, *each.later, *each.extras))
    return list(dict.fromkeys([*COLUMNS, *others]))


def make_table(records: Iterable[Record]) -> pd.DataFrame:
    records = list(records)
    return pd.DataFrame([record.row for record in records], columns=columns_of(records))


@contextlib.contextmanager
def handing_back(table_so_far: Callable[[], pd.DataFrame]) -> Iterator[None]:
    """Attach what has been computed to whatever exception ends a run."""
    try:
        yield
    except BaseException as error:
        error.table = table_so_far()  # type: ignore[attr-defined]
        error.add_note("The rows computed so far are in this exception's `table`.")
        raise


def _implied(table: pd.DataFrame) -> dict[str, Any]:
    implied = {name: each.implied_by(table) for name, each in LINK_SETTINGS.items()}
    return {name: value for name, value in implied.items() if name in table and value is not None}


def with_settings_mended(table: pd.DataFrame) -> pd.DataFrame:
    """Undo what pandas does to the settings of tables that it reads and concatenates.

    An older table leaves gaps in the columns that it lacks, and one word in a column of numbers
    turns them all to text.
    """
    implied = _implied(table).items()
    table = table.assign(
        **{name: table[name].astype(object).where(table[name].notna(), v) for name, v in implied}
    )
    numeric = (
        n for n, each in LINK_SETTINGS.items() if each.spelling is not Spelling.TEXT and n in table
    )
    table = table.assign(**{name: table[name].map(_number_or_word) for name in numeric})
    for name in _later_settings(table):
        is_set = np.array([name in str(names).split() for names in table["added_settings"]])
        table[name] = table[name].astype(object).where(is_set, "default")
    return table


def _later_settings(table: pd.DataFrame) -> list[str]:
    """Those of a later release, which its rows name."""
    lists = table["added_settings"].dropna().unique() if "added_settings" in table else []
    names = dict.fromkeys(name for each in lists for name in str(each).split())
    return [name for name in names if name in table and name not in (*SETTINGS, NONE)]


def _number_or_word(cell: Any) -> Any:
    return parse_value(cell) if isinstance(cell, str) and cell != NONE else cell


def holds_answers(table: pd.DataFrame) -> bool:
    """Whether its rows are those of `required_snr`. A sweep's may have a user's own `outcome`."""
    return "outcome" in table and "snr_low" in table and "ber" not in table


def holds_users(table: pd.DataFrame) -> bool:
    """Whether its rows are those of `by_user`. A sweep's may have a column `user` of one's own."""
    return "user" in table and "checksum" not in table


def split_settings(table: pd.DataFrame) -> tuple[list[str], list[str]]:
    """Return the settings that vary within a table, and those that do not.

    A setting that has its implied value in every row, such as perfect CSI, goes without saying.
    """
    unsaid = [name for name, value in _implied(table).items() if (table[name] == value).all()]
    if holds_answers(table):  # the SNR is then the answer
        unsaid.append("snr_db")
    if not holds_users(table):
        unsaid.append("user")
    present = [name for name in SETTINGS if name in table and name not in unsaid]
    present += _later_settings(table)
    varying = [name for name in present if table[name].nunique(dropna=False) > 1]
    return varying, [name for name in present if name not in varying]
