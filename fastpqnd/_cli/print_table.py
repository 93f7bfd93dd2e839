"""A results table as the command line prints it."""

import pandas as pd

from .._results.table import holds_answers, split_settings
from .._validation.components import format_value


def format_report(table: pd.DataFrame) -> str:
    """One line of the settings that all rows share, then the rows with what varies."""
    varying, fixed = split_settings(table)
    heading = " ".join(f"{name}={format_value(table[name].iloc[0])}" for name in fixed)
    shown = table[varying].map(format_value)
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
    for name in "ber", "ber_low", "ber_high":
        shown[name] = (
            table[name].map(lambda rate: f"{rate:.2e}" if rate else "0").replace("nan", "-")
        )
    if table["csi_nmse"].any():
        shown["csi_nmse"] = table["csi_nmse"].map(lambda error: f"{error:.3g}")
    shown["stopped_by"] = table["stopped_by"]
