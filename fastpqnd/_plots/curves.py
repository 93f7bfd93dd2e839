"""How one curve looks: its style, its intervals, and its points without errors."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation

# Okabe and Ito's colour-blind-safe palette. Markers and dashes keep curves apart in greyscale.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "osD^PX*<>hpd"
_DASHES = ("-", "--", "-.", ":")


def with_interval(rate: str) -> list[str]:
    """The columns of a rate, such as `ber`, and of its interval."""
    return [rate, f"{rate}_low", f"{rate}_high"]


def curve_styles(keys: list[tuple]) -> list[dict[str, Any]]:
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
                "markersize": 4.5,
                "linestyle": _DASHES[dash % len(_DASHES)],
                "markerfacecolor": "white" if dash % 2 else None,
            }
        )
    return styles


def draw_rate(
    ax: Axes, rows: pd.DataFrame, x: str, y: str, label: str, style: dict[str, Any]
) -> None:
    position, rate, low, high = rows[[x, *with_interval(y)]].to_numpy(float).T
    erred = rate > 0
    ax.plot(position, np.where(erred, rate, np.nan), label=label, **style)
    if erred.any():
        spread = [(rate - low)[erred], (high - rate)[erred]]
        bars = {"fmt": "none", "ecolor": style["color"], "elinewidth": 0.8, "capsize": 2}
        ax.errorbar(position[erred], rate[erred], spread, **bars)


def draw_bounds(
    ax: Axes, rows: pd.DataFrame, x: str, y: str, style: dict[str, Any], shift: float
) -> None:
    """Draw each error-free point as an arrow from its upper bound to the floor of the axes.

    The curve's marker goes at the floor, since at the bound it would read as a measured rate.
    `shift`, in points, parts the arrows of curves that would coincide.
    """
    position, bound = rows[[x, f"{y}_high"]].to_numpy(float).T
    floor = np.full_like(bound, ax.get_ylim()[0])

    def moved(up: float) -> dict[str, Any]:
        offset = ScaledTranslation(shift / 72, up / 72, ax.figure.dpi_scale_trans)
        return {"transform": ax.transData + offset}

    colour = style["color"]
    points: dict[str, Any] = {"linestyle": "none", "scalex": False, "scaley": False}
    for at, top in zip(position, bound, strict=True):
        stem = {"color": colour, "linestyle": style["linestyle"], "linewidth": 0.6, "alpha": 0.45}
        ax.plot([at, at], [floor[0], top], **points | stem, **moved(0))
    ax.plot(position, bound, marker="_", markersize=5, color=colour, **points, **moved(0))
    ax.plot(position, floor, marker="v", markersize=4, color=colour, **points, **moved(2.5))
    ax.plot(position, floor, **style | points, **moved(10))
