"""The setting that runs along x: which one it is, where its values lie, and its ticks."""

import contextlib
import numbers
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from .._errors import InputError, suggest
from .._link.declaration import Spelling
from .._link.settings import LINK_SETTINGS
from .._validation.components import format_value
from .labels import AXIS_LABELS


def choose_axis(table: pd.DataFrame, x: str | None) -> str:
    """By default the SNR if it varies, and otherwise the setting with the most values."""
    names = sorted(AXIS_LABELS, key=lambda name: name != "snr_db")
    sizes = {str(name): count for name, count in table.filter(names).nunique().items()}
    if not sizes:
        raise InputError("table", table, f"keep one of the columns {', '.join(names)}")
    if x is None:
        most_varied = max(sizes, key=lambda name: (name != "ebn0_db", sizes[name]))
        x = "snr_db" if sizes.get("snr_db", 0) > 1 else most_varied
    x = str(x).replace("-", "_")
    if x not in sizes:
        raise InputError("x", x, f"not a numeric setting of the table; {suggest(x, sizes)}")
    return x


def place_words(table: pd.DataFrame, x: str) -> tuple[pd.DataFrame, dict[float, str]]:
    """Put a setting's words, such as `ideal`, a step beyond its numbers.

    Returns the table with numbers alone in that column, and the word at each of the new ones.
    """
    cells = list(table[x].unique())
    words = [cell for cell in cells if _is_word_of(x, cell)]
    values = [cell for cell in cells if cell not in words]
    if not all(isinstance(each, numbers.Real) and np.isfinite(float(each)) for each in values):
        raise InputError("table", table, f"its column {x} must hold finite numbers; restore it")
    last, step = max(values, default=0), max(np.diff(sorted(values)), default=1)
    places = {word: last + step * n for n, word in enumerate(words, start=1)}
    placed = table.assign(**{x: table[x].map(lambda cell: places.get(cell, cell))})
    return placed, {place: word for word, place in places.items()}


def _is_word_of(x: str, cell: Any) -> bool:
    with contextlib.suppress(InputError, KeyError):
        return isinstance(cell, str) and LINK_SETTINGS[x].check(x, cell) == cell
    return False


def set_x_axis(ax: Axes, values: np.ndarray, x: str, words: dict[float, str]) -> None:
    ax.set_xlabel(AXIS_LABELS[x])
    if words:
        ax.set_xticks(values, [words.get(value, format_value(value)) for value in values])
    elif x == "iteration" or (x in LINK_SETTINGS and LINK_SETTINGS[x].spelling is Spelling.WHOLE):
        ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        # Sizes that grow by factors, roughly, rather than by steps.
        if len(values) > 2 and values[0] > 0 and np.diff(values)[-1] >= 2 * np.diff(values)[0]:
            ax.set_xscale("log", base=2)
            ax.xaxis.set_major_formatter(lambda value, _: format_value(value))
    # Points without errors are off their curves, yet belong on the axis.
    ax.update_datalim([(value, 1) for value in values], updatey=False)
    ax.autoscale_view(scaley=False)
