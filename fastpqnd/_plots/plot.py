"""A table's curves, fit for a paper."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._errors import InputError, suggests_keywords
from .._results.table import holds_answers, split_settings, with_settings_mended
from .._validation.scalars import choice, flag
from .answers import REQUIRED_SNR, checked_answers, draw_answers
from .curves import Curve, draw_curves
from .labels import axis_label, describe, literal, with_own_words
from .lettering import add_legend, add_note, set_axis_labels, set_title, shown_in_legend
from .newest_rows import newest_rows
from .notebook import show_once
from .parameters import IS_LEVEL, with_parameter, without_parameter
from .quantities import choose_quantity, rows_with
from .styles import curve_styles, styled
from .x_axis import choose_axis, place_words, set_x_axis

_SIZE = 6.4, 4.4
# A title shows only how such a list of numbers begins.
_LONG_LIST = re.compile(r"(=[\d./]{1,24}/)[\d./e-]{12,}")


@suggests_keywords
def plot(
    table: pd.DataFrame,
    *,
    x: str | None = None,
    y: str | None = None,
    intervals: bool = True,
    ax: Axes | None = None,
) -> Figure:
    """Draw a table's error rates, another measured column, or its required SNRs.

    The legend names the settings that vary, and the title those that do not. To compare tables,
    join them with `pandas.concat`. The figure's size, fonts, colours and lines follow your
    Matplotlib style, wherever that differs from the default one.

    A point with no errors is a small arrowhead on the floor. One that failed, or lacks `y`, is left
    out with a warning. A curve that has no required SNR is marked at the top or the bottom edge.
    Where a curve has rows from before and after a correction, it shows the newest, and says so.

    Args:
        table: Rows as `sweep`, `by_user`, `required_snr`, `convergence` or `read_results` returns
            them.
        x: A numeric setting, such as `snr_db`, `antennas`, `adc_bits`, `iteration` or `user`;
            `ebn0_db`; or a component's parameter, such as `pilots` or `iterations`. A component
            that has no value for it is drawn as a level line. If it varies in two settings, name
            one, as in `code.iterations`. The default is the SNR if it varies, then the user, and
            otherwise what has the most values.
        y: A measured column: `ber`, the default; `bler`, `ser`, `uncoded_ber`, `evm_db`,
            `csi_nmse`, `rate`, `sum_rate` or `sinr_db`; `log_likelihood`, which is drawn negated;
            or any other column of numbers. Required SNRs have only `snr_db`.
        intervals: Whether to draw the 95% intervals as bars, the arrowheads of points with no
            errors, and the note that explains them.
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
    intervals = flag("intervals", intervals)
    if not isinstance(table, pd.DataFrame):
        raise InputError("table", table, "pass a DataFrame, from fp.sweep or pandas.read_csv")
    if not isinstance(ax, Axes | None):
        raise InputError("ax", ax, "pass one Matplotlib Axes, or None for a new figure")
    if has_answers := holds_answers(table):
        y, quantity = choice("snr_db")("y", "snr_db" if y is None else y), REQUIRED_SNR
        table = with_settings_mended(checked_answers(table))
    else:
        y, quantity = choose_quantity(table, y)
        table = with_settings_mended(rows_with(table, y, quantity))
    x = choose_axis(_with_full_bands_alike(table).drop(columns=y), x)
    table = with_parameter(table, x) if "." in x else table
    table = without_parameter(table if has_answers else newest_rows(table, x), x)
    table = table if x == "active_subcarriers" else _with_full_bands_alike(table)
    table, words = place_words(table, x)
    curves, title = _curves_and_title(table, x)

    may_widen = ax is None and styled("figure.figsize", None) is None
    ax = _new_axes() if ax is None else ax
    if has_answers:
        notes = draw_answers(ax, curves, x, intervals)
    else:
        notes = draw_curves(ax, curves, x, y, quantity, intervals)
    set_x_axis(ax, np.unique(table[x].to_numpy(float)), x, words)
    _draw_grid(ax)
    set_title(ax, title)
    set_axis_labels(ax, axis_label(x), literal(quantity.label))
    if intervals and notes:
        add_note(ax, notes)
    if curves[1:]:
        add_legend(ax, may_widen)
    figure = ax.figure.figure  # the root figure, also from a subfigure
    show_once(figure)
    return figure


def _with_full_bands_alike(table: pd.DataFrame) -> pd.DataFrame:
    """Links with no guard band form one curve, whatever their V."""
    if not {"subcarriers", "active_subcarriers"} <= set(split_settings(table)[0]):
        return table
    active = table["active_subcarriers"].astype(object)
    return table.assign(active_subcarriers=active.where(active != table["subcarriers"], "all"))


def _curves_and_title(table: pd.DataFrame, x: str) -> tuple[list[Curve], str]:
    varying, fixed = ([name for name in names if name != x] for names in split_settings(table))
    if x == "ebn0_db":  # it stands in for the SNR
        varying = [name for name in varying if name != "snr_db"]
    parting = [*varying, IS_LEVEL] if IS_LEVEL in table else varying
    if (repeated := table.duplicated([x, *parting])).any():
        raise InputError(
            f"table row {repeated.idxmax()}",
            table.loc[repeated, [x, *varying]].iloc[0].to_dict(),
            "an earlier row has the same settings; drop one, or restore the column that parts them",
        )
    # Labels are no part of a row's identity, so they come in only once the rows are parted.
    worded = with_own_words(table)
    groups = table.groupby(parting, sort=False, dropna=False).ngroup() if parting else None
    parts = [worded] if groups is None else [rows for _, rows in worded.groupby(groups.to_numpy())]
    keys = [tuple(rows[name].iloc[0] for name in varying) for rows in parts]
    curves = []
    for rows, key, style in zip(parts, keys, curve_styles(keys), strict=True):
        label = describe(varying, key)
        if IS_LEVEL in rows and rows[IS_LEVEL].iloc[0]:
            style["marker"] = "none"
            label = f"{label} by default".strip() if keys.count(key) > 1 else label
        curves.append(Curve(rows.sort_values(x), shown_in_legend(label), style))
    fixed = [name for name in fixed if name not in ("seed", "precision")]
    title = describe(fixed, tuple(worded[name].iloc[0] for name in fixed))
    return curves, _LONG_LIST.sub(r"\1...", title)


def _new_axes() -> Axes:
    import matplotlib.pyplot as plt  # chooses a GUI backend, so only when needed

    return plt.figure(figsize=styled("figure.figsize", _SIZE), layout="constrained").add_subplot()


def _draw_grid(ax: Axes) -> None:
    """A faint one, unless the user's style has its own."""
    if styled("axes.grid", None) is None:
        look: dict[str, Any] = {"linewidth": styled("grid.linewidth", 0.4)}
        ax.set_axisbelow(True)
        ax.grid(which="major", alpha=styled("grid.alpha", 0.6), **look)
        ax.grid(which="minor", axis="y", alpha=styled("grid.alpha", 1) / 5, **look)
