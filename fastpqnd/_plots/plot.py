"""Error-rate and convergence curves, fit for a paper."""

from __future__ import annotations

import logging
import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._errors import InputError, suggests_keywords
from .._results.record import FAILED
from .._results.table import holds_answers, split_settings, with_settings_mended
from .._validation.scalars import choice
from .answers import checked_answers, draw_answers
from .curves import curve_styles, draw_bounds, draw_rate, with_interval
from .labels import RATE_LABELS, add_key, describe, wrap
from .newest_rows import newest_rows
from .notebook import show_once
from .x_axis import choose_axis, place_words, set_x_axis

_WIDTH, _HEIGHT = 6.4, 4.4
# A legend beyond either limit goes beside the axes, in columns of a figure's height.
_MOST_CURVES_INSIDE, _LONGEST_LABEL_INSIDE = 6, 40
_LEGEND_ROWS = 18
_BOUND_SPACING_POINTS = 5.5


@suggests_keywords
def plot(
    table: pd.DataFrame, *, x: str | None = None, y: str | None = None, ax: Axes | None = None
) -> Figure:
    """Draw a table's error rates, or its required SNRs, with their 95% intervals.

    The legend names the settings that vary, and the title those that do not. To compare tables,
    join them with `pandas.concat`.

    A point with no errors is an arrow down from its upper bound, and a failed point is left out
    with a warning. A curve that has no required SNR is marked at the top or the bottom edge.
    Where a curve has rows from before and after a correction, it shows the newest, and says so.

    Args:
        table: Rows as `sweep`, `required_snr`, `convergence` or `read_results` returns them.
        x: A numeric setting, such as `snr_db`, `antennas`, `users`, `adc_bits` or `iteration`, or
            `ebn0_db`. The default is the SNR if it varies, and otherwise the setting with the most
            values.
        y: `ber`, the default; `bler`, which leaves out uncoded rows; or for a convergence table
            `log_likelihood`, which is drawn negated. Required SNRs have only `snr_db`.
        ax: The Matplotlib axes to draw on. Limits that you have set on y stay. By default, those of
            a new pyplot figure.

    Returns:
        The Matplotlib figure.

    Examples:
        >>> import fastpqnd as fp
        >>> table = fp.sweep(modulation="16qam", snr_db=[-10, -5], detector=["pqnd", "zf"])
        >>> figure = fp.plot(table)
        >>> [text.get_text() for text in figure.axes[0].get_legend().texts]
        ['PQND', 'ZF']
    """
    if isinstance(table, pd.DataFrame) and holds_answers(table):
        y = choice("snr_db")("y", "snr_db" if y is None else y)
        table = with_settings_mended(checked_answers(table))
        x = choose_axis(_with_full_bands_alike(table).drop(columns=y), x)
    else:
        y = choice(*RATE_LABELS, "log_likelihood")("y", "ber" if y is None else y)
        table = with_settings_mended(_checked_table(table, y if y in RATE_LABELS else "ber"))
        x = choose_axis(_with_full_bands_alike(table), x)
        table = newest_rows(table, x)
    table = table if x == "active_subcarriers" else _with_full_bands_alike(table)
    table, words = place_words(table, x)
    if y not in table:
        raise InputError("y", y, "the table has no such column; fp.convergence gives one")
    varying, fixed = ([name for name in names if name != x] for names in split_settings(table))
    if x == "ebn0_db":  # it stands in for the SNR
        varying = [name for name in varying if name != "snr_db"]
    if (repeated := table.duplicated([x, *varying])).any():
        raise InputError(
            f"table row {repeated.idxmax()}",
            table.loc[repeated, [x, *varying]].iloc[0].to_dict(),
            "an earlier row has the same settings; drop one, or restore the column that parts them",
        )
    is_own_figure = ax is None
    if ax is None:
        import matplotlib.pyplot as plt  # chooses a GUI backend, so only when needed

        ax = plt.figure(figsize=(_WIDTH, _HEIGHT), layout="constrained").add_subplot()
    elif not isinstance(ax, Axes):
        raise InputError("ax", ax, "pass one Matplotlib Axes, or None for a new figure")

    curves = {key: rows.sort_values(x) for key, rows in _curves(table, varying).items()}
    labels, styles = [describe(varying, key) for key in curves], curve_styles(list(curves))
    styled = list(zip(curves.values(), labels, styles, strict=True))
    ax.set_yscale("linear" if y == "snr_db" else "log")
    if y == "snr_db":
        draw_answers(ax, table, x, styled)
    elif y in RATE_LABELS:
        _draw_rates(ax, table, x, y, styled)
    else:
        for rows, label, style in styled:
            ax.plot(rows[x], -rows[y], label=label, **style)
        ax.set_ylabel("Negative log-likelihood per frame (nats)")
    set_x_axis(ax, np.unique(table[x]), x, words)
    ax.set_axisbelow(True)
    ax.grid(which="major", linewidth=0.5, color="0.8")
    ax.grid(which="minor", axis="y", linewidth=0.3, color="0.92")
    fixed = [name for name in fixed if name not in ("seed", "precision")]
    title = describe(fixed, tuple(table[fixed].iloc[0]))
    ax.set_title(wrap(title, int(19 * ax.bbox.width / ax.figure.dpi)), fontsize="medium")
    if varying:
        _add_legend(ax, labels, is_own_figure)
    figure = ax.figure.figure  # the root figure, also from a subfigure
    show_once(figure)
    return figure


def _checked_table(table: Any, y: str) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame):
        raise InputError("table", table, "pass a DataFrame, from fp.sweep or pandas.read_csv")
    columns = with_interval(y)
    if missing := [name for name in columns if name not in table]:
        advice = f"it lacks the columns {', '.join(missing)}; pass a table that a sweep made"
        raise InputError("table", table, advice)
    if "stopped_by" in table and (failed := table["stopped_by"] == FAILED).any():
        message = "fastpqnd: the plot leaves out %d failed points."
        logging.getLogger("fastpqnd").warning(message, failed.sum())
        table = table[~failed]
    if table.empty:
        raise InputError("table", table, f"it has no rows with a {y.upper()}; pass at least one")
    table = _coded_rows(table) if y == "bler" else table
    rate, low, high = (pd.to_numeric(table[name], errors="coerce") for name in columns)
    valid = (low >= 0) & (low <= rate) & (rate <= high) & (high > 0) & (high <= 1)
    if not valid.all():
        row = table[columns][~valid].iloc[0]
        advice = f"each row needs 0 ≤ {y}_low ≤ {y} ≤ {y}_high ≤ 1; restore or drop this one"
        raise InputError(f"table row {row.name}", row.to_dict(), advice)
    return table


def _coded_rows(table: pd.DataFrame) -> pd.DataFrame:
    if (uncoded := table["bler"].isna()).all():
        raise InputError(
            "y", "bler", "only coded links have blocks; sweep with code='ldpc:rate=0.5'"
        )
    if uncoded.any():
        message = "fastpqnd: the plot leaves out %d uncoded points, which have no blocks."
        logging.getLogger("fastpqnd").warning(message, uncoded.sum())
    return table[~uncoded]


def _with_full_bands_alike(table: pd.DataFrame) -> pd.DataFrame:
    """Links with no guard band form one curve, whatever their V."""
    if not {"subcarriers", "active_subcarriers"} <= set(split_settings(table)[0]):
        return table
    active = table["active_subcarriers"].astype(object)
    return table.assign(active_subcarriers=active.where(active != table["subcarriers"], "all"))


def _curves(table: pd.DataFrame, varying: list[str]) -> dict[tuple, pd.DataFrame]:
    return dict(iter(table.groupby(varying, sort=False, dropna=False))) if varying else {(): table}


def _draw_rates(ax: Axes, table: pd.DataFrame, x: str, y: str, curves: list[tuple]) -> None:
    rate, _, high = table[with_interval(y)].to_numpy(float).T
    # The lower end of a thin sample's interval may lie decades below anything of interest.
    lowest, top = np.where(rate > 0, rate, high / 10).min(), min(2 * high.max(), 1.0)
    clearance = 0.9 if rate.all() else 0.3  # for the markers on the floor
    if ax.get_autoscaley_on():  # limits that the caller has set stay
        ax.set_ylim(10.0 ** math.floor(math.log10(min(clearance * lowest, top / 10))), top)
    ax.yaxis.set_minor_formatter(ticker.NullFormatter())
    ax.set_ylabel(RATE_LABELS[y])

    for rows, label, style in curves:
        draw_rate(ax, rows, x, y, label, style)
    bounds = [(rows[rows[y] == 0], style) for rows, _, style in curves if not rows[y].all()]
    for index, (rows, style) in enumerate(bounds):
        draw_bounds(ax, rows, x, y, style, _BOUND_SPACING_POINTS * (index - (len(bounds) - 1) / 2))
    key = "Bars: 95% interval" + (". Arrows: no errors, from the upper bound" if bounds else "")
    add_key(ax, key)


def _add_legend(ax: Axes, labels: list[str], may_widen: bool) -> None:
    options: dict[str, Any] = {"fontsize": "small", "handlelength": 3, "framealpha": 1}
    is_small = len(labels) <= _MOST_CURVES_INSIDE and max(map(len, labels)) <= _LONGEST_LABEL_INSIDE
    if is_small or not may_widen:
        ax.legend(**options)
        return
    columns = math.ceil(len(labels) / _LEGEND_ROWS)
    legend = ax.legend(loc="upper left", bbox_to_anchor=(1.03, 1), ncols=columns, **options)
    figure = ax.figure.figure
    figure.set_figwidth(_WIDTH + legend.get_window_extent().width / figure.dpi)
