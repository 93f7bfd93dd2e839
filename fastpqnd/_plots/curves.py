"""Curves of a measured quantity, their intervals, and their points without errors."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation

from .quantities import Quantity, has_interval, with_interval
from .styles import points

BARS, _NO_ERRORS = "Bars: 95% interval", r"$\blacktriangledown$ no errors"


class Curve(NamedTuple):
    rows: pd.DataFrame  # by rising x
    label: str
    style: dict[str, Any]


def draw_curves(
    ax: Axes, curves: list[Curve], x: str, y: str, quantity: Quantity, intervals: bool
) -> list[str]:
    """Returns what the note should explain."""
    table = pd.concat([curve.rows for curve in curves])
    has_bars = intervals and has_interval(table, y)
    ax.set_yscale(quantity.scale)
    if quantity.is_error_rate:
        _set_rate_limits(ax, table, y, has_bars)
    notes = {}
    for rows, label, style in curves:
        values = quantity.sign * rows[y].to_numpy()
        values = np.where(values > 0, values, np.nan) if quantity.is_error_rate else values
        ax.plot(rows[x].to_numpy(float), values, label=label, **style)
        if has_bars and (drawn := ~np.isnan(values)).any():
            draw_bars(ax, rows[[x, *with_interval(y)]][drawn], style["color"])
            notes[BARS] = True
    if intervals and quantity.is_error_rate and not table[y].all():
        mark_edge(ax, [(c.rows[x][c.rows[y] == 0], {"marker": "v"}, c.style) for c in curves], 0)
        notes[_NO_ERRORS] = True
    return list(notes)


def draw_bars(ax: Axes, columns: pd.DataFrame, colour: Any) -> None:
    """The columns are x, y, and the interval's ends."""
    x, y, low, high = columns.to_numpy(float).T
    thin: dict[str, Any] = dict.fromkeys(["elinewidth", "capthick"], points(0.07))
    ax.errorbar(x, y, [y - low, high - y], fmt="none", ecolor=colour, capsize=points(0.18), **thin)


def mark_edge(ax: Axes, marks: list[tuple[pd.Series, dict, dict]], height: int) -> None:
    """Put small signs just inside the bottom (0) or the top (1), given (x, sign, curve's style).

    Those at one x stand side by side, in their curves' colours.
    """
    places = [float(place) for positions, *_ in marks for place in positions]
    taken, size = list[float](), points(0.42)
    for positions, sign, style in marks:
        for place in map(float, positions):
            # A crowd stacks in rows of five, so as to stay near its x.
            row, column = divmod(taken.count(place), 5)
            aside = size * (column - (min(places.count(place), 5) - 1) / 2)
            inward = size * (row + 0.9) * (1 - 2 * height)
            offset = ScaledTranslation(aside / 72, inward / 72, ax.figure.dpi_scale_trans)
            look = {"color": style["color"], "markersize": size, "linestyle": "none"}
            look |= {"markerfacecolor": style["markerfacecolor"], "markeredgewidth": points(0.06)}
            look |= {"transform": ax.get_xaxis_transform() + offset}
            ax.plot([place], [height], **look | sign, scaley=False)
            taken.append(place)


def _set_rate_limits(ax: Axes, table: pd.DataFrame, y: str, has_bars: bool) -> None:
    """The lower end of a thin sample's interval may lie decades below anything of interest."""
    erred = table[table[y] > 0]
    if len(erred):
        lowest, highest = erred[y].min(), erred[f"{y}_high" if has_bars else y].max()
    else:
        highest = table[f"{y}_high"].max() if f"{y}_high" in table else 1.0
        lowest = highest / 10
    if len(erred) == len(table) and highest < 5 * lowest:  # the ticks between decades get labels
        limits = lowest / 1.3, min(1.3 * highest, 1.05)
    else:
        clearance = 0.9 if len(erred) == len(table) else 0.3  # for the marks on the floor
        top = min(2 * highest, 1.0)
        limits = 10.0 ** math.floor(math.log10(min(clearance * lowest, top / 10))), top
        ax.yaxis.set_minor_formatter(ticker.NullFormatter())
    if ax.get_autoscaley_on():  # limits that the caller has set stay
        ax.set_ylim(limits)
