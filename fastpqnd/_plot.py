"""BER curves, fit for a paper."""

import math
import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ._errors import InputError, suggest, suggests_keywords
from ._settings import format_value
from ._table import split_settings

FIGURE_OPTIONS: dict[str, Any] = {"figsize": (6.4, 4.4), "layout": "constrained"}

_AXIS_LABELS = {
    "snr_db": "SNR per user and antenna (dB)",
    "antennas": "Antennas, $N$",
    "users": "Users, $K$",
    "subcarriers": "Subcarriers, $V$",
}
_TEMPLATES = {
    "antennas": "$N$ = {}",
    "users": "$K$ = {}",
    "subcarriers": "$V$ = {}",
    "snr_db": "SNR = {} dB",
    "seed": "seed {}",
    "precision": "{}",
}
_RATES = ["ber", "ber_low", "ber_high"]
# Okabe and Ito's colour-blind-safe palette. Markers and dashes keep curves apart in greyscale.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "osD^PX*<>h"
_DASHES = ("-", "--", "-.", ":")
_MOST_CURVES_INSIDE = 6


@suggests_keywords
def plot(table: pd.DataFrame, *, x: str | None = None, ax: Axes | None = None) -> Figure:
    """Draw a sweep's BER curves with their 95% intervals, and return the figure.

    A point with no errors is drawn as a downward arrow from its upper bound.

    Args:
        table: rows as `sweep` returns them.
        x: `snr_db`, `antennas`, `users` or `subcarriers`. The default is the SNR if it varies,
            and otherwise the setting with the most values.
        ax: the axes to draw on; by default, those of a new pyplot figure.
    """
    _check_table(table)
    x = _choose_axis(table, x)
    varying, fixed = ([name for name in names if name != x] for names in split_settings(table))
    if (repeated := table.duplicated([x, *varying])).any():
        raise InputError(
            f"table row {repeated.idxmax()}",
            table.loc[repeated, [x, *varying]].iloc[0].to_dict(),
            "an earlier row has the same settings; drop one, or restore the column that parts them",
        )
    if ax is None:
        import matplotlib.pyplot as plt  # chooses a GUI backend, which the command line spares

        ax = plt.figure(**FIGURE_OPTIONS).add_subplot()
    elif not isinstance(ax, Axes):
        raise InputError("ax", ax, "pass one Matplotlib Axes, or None for a new figure")

    curves = _curves(table, varying)
    for (key, rows), style in zip(curves.items(), _styles(list(curves)), strict=True):
        _draw_curve(ax, rows.sort_values(x), x, _describe(varying, key), style)
    _set_axes(ax, table, x)
    fixed = [name for name in fixed if name not in ("seed", "precision")]
    ax.set_title(_wrap(_describe(fixed, tuple(table[fixed].iloc[0]))), fontsize="medium")
    if len(curves) > _MOST_CURVES_INSIDE:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="x-small", handlelength=3)
    elif varying:
        ax.legend(fontsize="small", handlelength=3)
    return ax.figure.figure  # the root figure, also from a subfigure


def _check_table(table: Any) -> None:
    if not isinstance(table, pd.DataFrame):
        raise InputError("table", table, "pass a DataFrame, from fp.sweep or pandas.read_csv")
    if missing := [name for name in _RATES if name not in table]:
        advice = f"it lacks the columns {', '.join(missing)}; pass a table that a sweep made"
        raise InputError("table", table, advice)
    if table.empty:
        raise InputError("table", table, "it has no rows; pass at least one")
    ber, low, high = (pd.to_numeric(table[name], errors="coerce") for name in _RATES)
    valid = (low >= 0) & (low <= ber) & (ber <= high) & (high > 0) & (high <= 1)
    if not valid.all():
        row = table[_RATES][~valid].iloc[0]
        advice = "each row needs 0 ≤ ber_low ≤ ber ≤ ber_high ≤ 1; restore or drop this one"
        raise InputError(f"table row {row.name}", row.to_dict(), advice)


def _choose_axis(table: pd.DataFrame, x: str | None) -> str:
    sizes = {name: table[name].nunique() for name in _AXIS_LABELS if name in table}
    if not sizes:
        raise InputError("table", table, f"keep one of the columns {', '.join(_AXIS_LABELS)}")
    if x is None:
        x = "snr_db" if sizes.get("snr_db", 0) > 1 else max(sizes, key=lambda name: sizes[name])
    x = str(x).replace("-", "_")
    if x not in sizes:
        raise InputError("x", x, f"not a numeric setting of the table; {suggest(x, sizes)}")
    if not pd.api.types.is_numeric_dtype(table[x]) or not np.isfinite(table[x]).all():
        raise InputError("table", table, f"its column {x} must hold finite numbers; restore it")
    return x


def _curves(table: pd.DataFrame, varying: list[str]) -> dict[tuple, pd.DataFrame]:
    return dict(iter(table.groupby(varying, sort=False, dropna=False))) if varying else {(): table}


def _styles(keys: list[tuple]) -> list[dict[str, Any]]:
    """Of several varying settings, the one with the fewest values gets dashes, the rest colour."""
    values = [list(dict.fromkeys(column)) for column in zip(*keys, strict=True)]
    dashed = min(range(len(values)), key=lambda i: len(values[i])) if len(values) > 1 else None
    families: dict[tuple, int] = {}
    styles = []
    for key in keys:
        rest = tuple(value for i, value in enumerate(key) if i != dashed)
        family = families.setdefault(rest, len(families))
        dash = 0 if dashed is None else values[dashed].index(key[dashed])
        styles.append(
            {
                "color": _COLOURS[family % len(_COLOURS)],
                "marker": _MARKERS[family % len(_MARKERS)],
                "linestyle": _DASHES[dash % len(_DASHES)],
                "markerfacecolor": "white" if dash % 2 else None,
            }
        )
    return styles


def _draw_curve(ax: Axes, rows: pd.DataFrame, x: str, label: str, style: dict[str, Any]) -> None:
    position, ber, low, high = rows[[x, *_RATES]].to_numpy(float).T
    erred = ber > 0
    ax.plot(position, np.where(erred, ber, np.nan), label=label, markersize=4.5, **style)
    bars = {"fmt": "none", "ecolor": style["color"], "elinewidth": 0.8}
    if erred.any():
        spread = [(ber - low)[erred], (high - ber)[erred]]
        ax.errorbar(position[erred], ber[erred], spread, capsize=2, **bars)
    if not erred.all():
        bound = high[~erred]
        ax.errorbar(position[~erred], bound, 0.5 * bound, uplims=True, capsize=3, **bars)


def _set_axes(ax: Axes, table: pd.DataFrame, x: str) -> None:
    ber, high = table["ber"].to_numpy(float), table["ber_high"].to_numpy(float)
    # The lower end of a thin sample's interval may lie decades below anything of interest.
    lowest = np.where(ber > 0, ber, 0.4 * high).min()
    ax.set_yscale("log")
    top = min(2 * high.max(), 1.0)
    ax.set_ylim(10.0 ** math.floor(math.log10(min(0.9 * lowest, top / 10))), top)
    ax.yaxis.set_minor_formatter(ticker.NullFormatter())
    legend = "bars: 95% interval" + ("" if ber.all() else "; arrows: upper bound")
    ax.set_ylabel(f"Bit error rate ({legend})")
    ax.set_xlabel(_AXIS_LABELS[x])
    values = np.unique(table[x])
    if x != "snr_db":
        ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
        if len(values) > 2 and np.allclose(values[1:] * values[0], values[:-1] * values[1]):
            ax.set_xscale("log", base=2)
            ax.set_xticks(values, [format_value(value) for value in values])
    ax.grid(which="major", linewidth=0.5, alpha=0.6)
    ax.grid(which="minor", axis="y", linewidth=0.3, alpha=0.3)


def _describe(names: list[str], values: tuple) -> str:
    return ", ".join(_name(*pair) for pair in zip(names, values, strict=True))


def _name(setting: str, value: Any) -> str:
    if setting in _TEMPLATES:
        return _TEMPLATES[setting].format(format_value(value).replace("-", "−"))
    name, _, parameters = str(value).replace("$", r"\$").partition(":")
    if setting == "modulation":
        return name.upper().replace("QAM", "-QAM")
    name = name if setting == "channel" and len(name) > 3 else name.upper()
    return f"{name} ({parameters.replace(':', ', ')})" if parameters else name


def _wrap(title: str) -> str:
    """Break a long title between its settings."""
    glued = title.replace(" = ", "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}")
    return textwrap.fill(glued, 75, break_on_hyphens=False).replace("\N{NO-BREAK SPACE}", " ")
