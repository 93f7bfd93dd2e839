"""Running the paper's figures into a folder."""

import functools
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from . import _figures
from ._errors import InputError
from ._export import save_figure, without_windows
from ._files import check_writable
from ._plot import plot
from ._results import check_output, keep_previous, write_table


class _Recipe(NamedTuple):
    measure: Callable[..., pd.DataFrame]
    draw: Callable[[pd.DataFrame], Figure]
    quick_frames: int
    full_frames: int


def _convergence(y: str) -> _Recipe:
    draw = functools.partial(_figures.draw_convergence, y=y)
    return _Recipe(_figures.measure_convergence, draw, 32, 1000)


_RECIPES = {
    "fig2a": _convergence("log_likelihood"),
    "fig2b": _convergence("ber"),
    "fig2c": _Recipe(_figures.measure_detectors, plot, 50, 10_000),
    "fig3a": _Recipe(_figures.measure_thresholds, _figures.draw_by_modulation, 100, 20_000),
    "fig3b": _Recipe(_figures.measure_users, _figures.draw_by_modulation, 50, 20_000),
    "fig3c": _Recipe(_figures.measure_antennas, _figures.draw_by_modulation, 16, 2000),
}


def write_figures(names: list[str], output: str, quick: bool, **options: Any) -> None:
    """Save each figure as soon as it is done, so that stopping costs only the one under way."""
    folder = _make_folder(output)
    paths = {
        name: (
            check_output(folder / f"{name}.csv"),
            check_writable("output", folder / f"{name}.png"),
        )
        for name in names
    }
    without_windows()
    measure_once = functools.cache(lambda measure, frames: measure(frames, **options))
    for number, (name, (table_path, figure_path)) in enumerate(paths.items(), start=1):
        if options["progress"]:
            print(f"{name} ({number} of {len(paths)})", file=sys.stderr, flush=True)
        recipe = _RECIPES[name]
        table = measure_once(recipe.measure, recipe.quick_frames if quick else recipe.full_frames)
        keep_previous(table_path)
        write_table(table, table_path)
        save_figure(recipe.draw(table), figure_path)
        print(f"saved {folder / name}.csv and .png", flush=True)


def _make_folder(output: str) -> Path:
    if not output or output.startswith("-"):
        raise InputError("output", output, "give the path of a folder")
    try:
        folder = Path(output).expanduser()
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", error)
        advice = f"it cannot be made a folder ({reason}); choose another path"
        raise InputError("output", output, advice) from None
    return folder
