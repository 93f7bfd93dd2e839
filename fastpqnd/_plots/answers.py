"""The answers of `required_snr` as curves: an SNR with its interval, or why there is none."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation

from .._answers.crossing import BELOW_RANGE, BUDGET, FLOOR, FOUND
from .._errors import InputError
from .._results.record import FAILED
from .labels import TARGET_LABELS, add_key

_INTERVAL = ["snr_db", "snr_low", "snr_high"]
# A curve with no answer is marked at an edge: its height within the axes, its sign, its meaning.
_EDGES = {
    FLOOR: (1, "^", "▲ never met"),
    BELOW_RANGE: (0, "v", "▼ met from the start"),
    BUDGET: (1, "$?$", "? out of frames"),
    FAILED: (1, "x", "× failed"),
}
_SPACING_POINTS = 7


def checked_answers(table: pd.DataFrame) -> pd.DataFrame:
    """Refuse rows that cannot be drawn, as after an edit."""
    if table.empty or (missing := set(_INTERVAL) - set(table)):
        problem = "it has no rows" if table.empty else f"it lacks {', '.join(sorted(missing))}"
        raise InputError("table", table, f"{problem}; pass a table that fp.required_snr made")
    snr, low, high = (pd.to_numeric(table[name], errors="coerce") for name in _INTERVAL)
    is_whole = (table["outcome"] == FOUND) & (low <= snr) & (snr <= high) & np.isfinite(high - low)
    if not (valid := is_whole | table["outcome"].isin(_EDGES)).all():
        row = table[[*_INTERVAL, "outcome"]][~valid].iloc[0]
        advice = "a row needs an outcome, and if found snr_low ≤ snr_db ≤ snr_high; restore it"
        raise InputError(f"table row {row.name}", row.to_dict(), advice)
    # Concatenated tables leave gaps in the column of the target that a row did not have.
    targets = [name for name in TARGET_LABELS if name in table]
    table = table.assign(**{name: table[name].astype(object).fillna("") for name in targets})
    return table.assign(snr_db=snr, snr_low=low, snr_high=high)


def draw_answers(ax: Axes, table: pd.DataFrame, x: str, curves: list[tuple]) -> None:
    ax.set_ylabel("Required SNR per user and antenna (dB)")
    for rows, label, style in curves:
        position, snr, low, high = rows[[x, *_INTERVAL]].to_numpy(float).T
        found = (rows["outcome"] == FOUND).to_numpy()
        ax.plot(position, np.where(found, snr, np.nan), label=label, **style)
        if found.any():
            bars = {"fmt": "none", "ecolor": style["color"], "elinewidth": 0.8, "capsize": 2}
            ax.errorbar(
                position[found], snr[found], np.array([snr - low, high - snr])[:, found], **bars
            )
    open_curves = [(rows, style) for rows, _, style in curves if (rows["outcome"] != FOUND).any()]
    for index, (rows, style) in enumerate(open_curves):
        _draw_at_edges(ax, rows, x, style, _SPACING_POINTS * (index - (len(open_curves) - 1) / 2))
    if open_curves:
        ax.set_ymargin(0.15)  # room for the marks
    if not (table["outcome"] == FOUND).any() and ax.get_autoscaley_on():
        ax.set_yticks([])
    meanings = [text for name, (*_, text) in _EDGES.items() if (table["outcome"] == name).any()]
    add_key(ax, ".  ".join(["Bars: 95% interval", *meanings]))


def _draw_at_edges(
    ax: Axes, rows: pd.DataFrame, x: str, style: dict[str, Any], shift: float
) -> None:
    """The sign goes at the edge, and the curve's own marker just inside it."""
    for outcome, (height, sign, _) in _EDGES.items():
        positions = rows[x][rows["outcome"] == outcome].to_numpy(float)
        signed = {"marker": sign, "markersize": 5.5, "color": style["color"]}
        for inward, look in ((5, signed), (14, style)) if len(positions) else ():
            up = inward * (1 - 2 * height)
            offset = ScaledTranslation(shift / 72, up / 72, ax.figure.dpi_scale_trans)
            place: dict[str, Any] = {
                "transform": ax.get_xaxis_transform() + offset,
                "linestyle": "none",
            }
            ax.plot(positions, np.full_like(positions, height), **look | place, scaley=False)
