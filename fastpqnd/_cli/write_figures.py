"""Running ready-made figures into a folder."""

import functools
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from .._detectors import DETECTORS
from .._errors import InputError
from .._files.paths import check_writable, replacing
from .._files.spreadsheet_csv import write_line
from .._plots.plot import plot
from .._plots.save import save_figure, without_windows
from .._results.csv_format import format_row, parse_records
from .._results.resumable_file import check_output
from .._studies import paper, race


class _Recipe(NamedTuple):
    measure: Callable[..., pd.DataFrame]
    draw: Callable[[pd.DataFrame], Figure]
    quick_frames: int
    full_frames: int


def _convergence(y: str) -> _Recipe:
    draw = functools.partial(paper.draw_convergence, y=y)
    return _Recipe(paper.measure_convergence, draw, 32, 1000)


_RECIPES = {
    "fig2a": _convergence("log_likelihood"),
    "fig2b": _convergence("ber"),
    "fig2c": _Recipe(paper.measure_detectors, plot, 50, 10_000),
    "fig3a": _Recipe(paper.measure_thresholds, paper.draw_by_modulation, 100, 20_000),
    "fig3b": _Recipe(paper.measure_users, paper.draw_by_modulation, 50, 20_000),
    "fig3c": _Recipe(paper.measure_antennas, paper.draw_by_modulation, 16, 2000),
    "detectors": _Recipe(
        functools.partial(race.measure_race, DETECTORS.names), race.draw_race, 2, 300
    ),
    "1box": _Recipe(race.measure_1box, race.draw_1box, 50, 3000),
    "bler": _Recipe(race.measure_bler, functools.partial(plot, y="bler"), 5, 500),
    "adc": _Recipe(race.measure_resolutions, race.draw_resolutions, 20, 2000),
}


def write_figures(names: list[str], output: str, quick: bool, **options: Any) -> None:
    """Save each figure as soon as it is done, so that stopping costs only the one under way."""
    folder = _make_folder(output)
    paths = {
        name: (
            _check_table(folder / f"{name}.csv"),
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
        _write_table(table, table_path)
        save_figure(recipe.draw(table), figure_path)
        print(f"saved {folder / name}.csv and .png", flush=True)


def _check_table(value: Path) -> Path:
    """Only an earlier table may be replaced."""
    path = check_output(value)
    if path.exists() and (data := path.read_bytes()):
        parse_records("output", value, data)
    return path


def _write_table(table: pd.DataFrame, path: Path) -> None:
    """An earlier table moves to NAME.bak: it may be a full run, and this a quick one."""
    columns = list(table.columns)
    lines = [write_line(columns), *(format_row(row, columns) for row in table.to_dict("records"))]
    with replacing(path) as draft:
        draft.write_bytes("".join(lines).encode())
        if path.exists():
            shutil.copyfile(path, path.with_name(f"{path.name}.bak"))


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
