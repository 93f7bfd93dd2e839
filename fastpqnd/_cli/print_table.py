"""A results table as the command line prints it."""

from collections.abc import Sequence

import pandas as pd

from .._results.measurements import MEASUREMENTS
from .._results.revisions import NONE
from .._results.table import holds_answers, holds_users, split_settings
from .._validation.components import format_value


def format_report(table: pd.DataFrame) -> str:
    """One line of the settings that all rows share, then the rows with what varies."""
    varying, fixed = split_settings(table)
    heading = " ".join(f"{name}={format_value(table[name].iloc[0])}" for name in fixed)
    shown = table[varying].map(format_value)
    if "channel" in varying and "channel_label" in table and (table["channel_label"] != NONE).any():
        shown["channel_label"] = table["channel_label"].fillna(NONE)
    if holds_users(table):
        shown["power_db"] = table["power_db"].map("{:.1f}".format)
    (_add_answers if holds_answers(table) else _add_counts)(shown, table)
    return f"{heading}\n{shown.to_string(index=False)}"


def _add_answers(shown: pd.DataFrame, table: pd.DataFrame) -> None:
    for name in "snr_db", "snr_low", "snr_high":
        shown[name] = table[name].map("{:.2f}".format).replace("nan", "-")
    shown["outcome"] = table["outcome"]
    shown["lowest_rate"] = table["lowest_rate"].map("{:.2e}".format).replace("nan", "-")
    shown["frames"] = table["frames"]


def _add_counts(shown: pd.DataFrame, table: pd.DataFrame) -> None:
    shown[["frames", "bit_errors"]] = table[["frames", "bit_errors"]]
    _add_rate(shown, table, "ber")
    if table["blocks"].any():
        shown["block_errors"] = table["block_errors"].map(str).where(table["blocks"] > 0, "-")
        _add_rate(shown, table, "bler")
    if holds_users(table):
        _add_rate(shown, table, "ser", [""])
    elif table["csi_nmse"].any():
        shown["csi_nmse"] = table["csi_nmse"].map(lambda error: f"{error:.3g}")
    for name in (name for each in MEASUREMENTS.values() for name in each.columns):
        if name in table and not name.startswith("sum_rate_") and table[name].notna().any():
            shown[name] = table[name].map("{:.4g}".format).replace("nan", "-")
    shown["stopped_by"] = table["stopped_by"]


def _add_rate(
    shown: pd.DataFrame, table: pd.DataFrame, rate: str, ends: Sequence[str] = ("", "_low", "_high")
) -> None:
    for name in (rate + end for end in ends):
        shown[name] = table[name].map(lambda x: f"{x:.2e}" if x else "0").replace("nan", "-")
