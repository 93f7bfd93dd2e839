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
from .._results.table import holds_users
from .._validation.components import format_value
from .labels import AXIS_LABELS
from .parameters import parameters_of, value_count

# The values are the ticks if their labels fit side by side in a column of this many characters.
_AXIS_CHARACTERS = 40


def choose_axis(table: pd.DataFrame, x: str | None) -> str:
    """By default the SNR if it varies, then the user, and else what has the most values.

    A component's parameter comes back with its setting, as in `csi.pilots`.
    """
    names = sorted(AXIS_LABELS, key=lambda name: name != "snr_db")
    names = [name for name in names if name != "user" or holds_users(table)]
    sizes = {str(name): count for name, count in table.filter(names).nunique().items()}
    if not sizes:
        raise InputError("table", table, f"keep one of the columns {', '.join(names)}")
    if x is None:
        varying = [name for name, size in sizes.items() if size > 1 and name != "ebn0_db"]
        if leading := [name for name in varying if name in ("snr_db", "user")]:
            return leading[0]
        sizes |= {} if varying else _parameter_sizes(table)
        return max(sizes, key=lambda name: (name != "ebn0_db", sizes[name]))
    if (name := str(x).replace("-", "_")) in sizes:
        return name
    known = _parameter_sizes(table)
    owners = [each for each in known if name in (each, each.partition(".")[2])]
    if len(varying := [each for each in owners if known[each] > 1]) > 1:
        raise InputError("x", x, f"it varies in two settings; write {' or '.join(varying)}")
    if not owners:
        choices = [*sizes, *(each.partition(".")[2] for each in known if known[each] > 1)]
        advice = "fp.by_user (--by-user) gives it" if name == "user" else suggest(name, choices)
        raise InputError("x", x, f"not a numeric setting or parameter of the table; {advice}")
    return (varying or owners)[0]


def _parameter_sizes(table: pd.DataFrame) -> dict[str, int]:
    return {x: value_count(table, x, values) for x, values in parameters_of(table).items()}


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
    if x.endswith("_db"):  # none is then minus infinity
        last, step = min(values, default=0), -step
    places = {word: last + step * n for n, word in enumerate(words, start=1)}
    placed = table.assign(**{x: table[x].map(lambda cell: places.get(cell, cell))})
    return placed, {place: word for word, place in places.items()}


def _is_word_of(x: str, cell: Any) -> bool:
    with contextlib.suppress(InputError, KeyError):
        return isinstance(cell, str) and LINK_SETTINGS[x].check(x, cell) in (cell, None)
    return False


def set_x_axis(ax: Axes, values: np.ndarray, x: str, words: dict[float, str]) -> None:
    is_real = x in LINK_SETTINGS and LINK_SETTINGS[x].spelling is not Spelling.WHOLE
    if words:
        ax.set_xticks(values, [words.get(value, format_value(value)) for value in values])
    elif not is_real and not x.endswith("_db"):
        if (values % 1 == 0).all():
            whole = ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
            ax.xaxis.set_major_locator(whole)
        # Sizes that grow by factors, roughly, rather than by steps.
        if len(values) > 2 and values[0] > 0 and np.diff(values)[-1] >= 2 * np.diff(values)[0]:
            ax.set_xscale("log", base=2)
            ax.xaxis.set_major_formatter(lambda value, _: f"{value:.10g}")
            steps, longest = np.diff(np.log(values)), max(len(f"{x:.10g}") for x in values)
            if steps.min() / steps.sum() * _AXIS_CHARACTERS >= longest + 1:
                ax.set_xticks(values)
                ax.set_xticks([], minor=True)
    # Points without errors are off their curves, yet belong on the axis.
    ax.update_datalim([(value, 1) for value in values], updatey=False)
    ax.autoscale_view(scaley=False)
