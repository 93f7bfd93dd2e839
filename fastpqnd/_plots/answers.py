"""The answers of `required_snr` as curves: an SNR with its interval, or why there is none."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._answers.crossing import BELOW_RANGE, BUDGET, FLOOR, FOUND
from .._errors import InputError
from .._results.record import FAILED
from .curves import BARS, Curve, draw_bars, mark_edge
from .labels import TARGET_LABELS
from .quantities import Quantity

REQUIRED_SNR = Quantity("Required SNR per user and antenna (dB)")
_INTERVAL = ["snr_db", "snr_low", "snr_high"]
# A curve with no answer is marked at an edge: its height within the axes, its sign, its meaning.
_EDGES = {
    FLOOR: (1, "^", r"$\blacktriangle$ never met"),
    BELOW_RANGE: (0, "v", r"$\blacktriangledown$ met from the start"),
    BUDGET: (1, "$?$", "? out of frames"),
    FAILED: (1, "x", "× failed"),
}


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


def draw_answers(ax: Axes, curves: list[Curve], x: str, intervals: bool) -> list[str]:
    """Returns what the note should explain."""
    ax.set_yscale("linear")
    for rows, label, style in curves:
        found = rows["outcome"] == FOUND
        ax.plot(rows[x].to_numpy(float), rows["snr_db"].where(found), label=label, **style)
        if intervals and found.any():
            draw_bars(ax, rows[[x, *_INTERVAL]][found], style["color"])
    outcomes = {outcome for curve in curves for outcome in curve.rows["outcome"]}
    for edge in 0, 1:
        marks = [
            (rows[x][rows["outcome"] == outcome], {"marker": sign}, style)
            for rows, _, style in curves
            for outcome, (height, sign, _) in _EDGES.items()
            if height == edge
        ]
        mark_edge(ax, marks, edge)
    if outcomes != {FOUND}:
        ax.set_ymargin(0.12)  # room for the marks
    if FOUND not in outcomes and ax.get_autoscaley_on():
        ax.set_yticks([])
    meanings = [text for outcome, (*_, text) in _EDGES.items() if outcome in outcomes]
    return [BARS, *meanings] if FOUND in outcomes else meanings
