"""What the commands that run a grid share: their flags, and how they report."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from .._detectors import DETECTORS
from .._errors import InputError, suggest
from .._link.declaration import Setting, Spelling
from .._link.settings import LINK_SETTINGS
from .._validation.components import fold, format_value
from .channel_files import layout_options, with_files_loaded
from .list_syntax import parse_names, parse_numbers
from .options import (
    check_figure,
    intervals_option,
    is_from_config,
    list_option,
    number_option,
    progress_option,
    stacked,
    threads_option,
    x_option,
)
from .output import FAILED, fail, save_plot
from .study_file import read_config

if TYPE_CHECKING:
    import pandas as pd


def _load_config(context: click.Context, own: click.Parameter, path: str | None) -> str | None:
    """The file's settings become the defaults, so flags override them."""
    if path is not None:
        context.default_map = read_config(path, [p for p in context.command.params if p is not own])
    return path


def _link_option(setting: Setting) -> Any:
    default = setting.sweep_default
    if isinstance(default, range):
        text = f"{default[0]}:{default.step}:{default[-1]}"
    else:
        text = (
            "all"
            if default is None and setting.spelling is Spelling.WHOLE
            else format_value(default)
        )
    parse = parse_names if setting.spelling is Spelling.TEXT else parse_numbers
    return list_option(setting.name, text, parse, setting.help)


def grid_options(*own: Any, without: str = "") -> Callable[[Any], Any]:
    """The flags of a grid, around a command's own, which may replace one link setting's."""
    return stacked(
        [
            click.option(
                "--config",
                metavar="FILE",
                is_eager=True,
                callback=_load_config,
                help="Read settings from a TOML file; flags override it.",
            ),
            *(_link_option(each) for name, each in LINK_SETTINGS.items() if name != without),
            layout_options,
            list_option("detector", "pqnd", parse_names, f"{', '.join(DETECTORS.names)}."),
            *own,
            number_option("seed", 0, "Selects the frames."),
            click.option(
                "--precision", default="float32", metavar="NAME", help="float32 or float64."
            ),
            threads_option,
            click.option(
                "-o", "--output", metavar="FILE", help="Save the points as CSV, or resume from it."
            ),
            click.option("--plot", metavar="FILE", help="Save a figure as PNG, PDF, SVG or EPS."),
            x_option,
            intervals_option,
            click.option(
                "--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address."
            ),
            progress_option,
        ]
    )


def run_and_report(
    function: Callable[..., "pd.DataFrame"],
    flags: dict[str, Any],
    view: Callable[["pd.DataFrame"], "pd.DataFrame"] | None = None,
) -> int:
    """Call a function with the flags as its arguments, then print and plot a view of its table."""
    from .._results.table import holds_answers
    from .print_table import format_report

    config, plot, scheduler = (flags.pop(name) for name in ("config", "plot", "scheduler"))
    figure = None if plot is None else check_figure("plot", plot, flags["output"])
    axes: dict[str, Any] = {
        name: flags.pop(name) for name in ("x", "y", "intervals") if name in flags
    }
    try:
        _check_axes(axes, figure is not None, flags)
        table = function(**with_files_loaded(flags), client=scheduler)
    except InputError as error:
        name = {"client": "scheduler", "path": "channel"}.get(error.args[0], error.args[0])
        if is_from_config(name):
            name = f"{config}: {name}"
        raise InputError(name, *error.args[1:]) from None
    except BaseException as error:
        if len(partial := getattr(error, "table", ())):
            click.echo(format_report(partial))  # type: ignore[arg-type]
        raise
    column, rows = ("outcome", "curves") if holds_answers(table) else ("stopped_by", "points")
    failures = (table[column] == "failed").sum()
    shown = view(table) if view and failures < len(table) else table
    try:
        click.echo(format_report(shown))
    finally:  # a closed pipe must not cost the figure
        if figure and failures < len(table):
            save_plot(shown, figure, **axes)
    return fail(f"error: {failures} of {len(table)} {rows} failed", FAILED) if failures else 0


def _check_axes(axes: dict[str, Any], has_figure: bool, flags: dict[str, Any]) -> None:
    """Refuse now what could not be plotted once the run is over."""
    for name in "x", "y":
        if axes.get(name) and not has_figure and not is_from_config(name):
            raise InputError(name, axes[name], "it is an axis of the figure; give --plot too")
    if axes["x"] and has_figure:
        from .._plots.labels import AXIS_LABELS, TEXT_FORMS

        # A parameter makes a curve only if some text form states it.
        texts = (text for setting in TEXT_FORMS for text in flags.get(setting, ()))
        stated = [part.partition("=")[0] for text in texts for part in text.split(":")[1:]]
        known = dict.fromkeys([*(name for name in AXIS_LABELS if name != "iteration"), *stated])
        if fold(axes["x"].rpartition(".")[2]) not in map(fold, known):
            advice = f"not a numeric setting or a stated parameter; {suggest(axes['x'], known)}"
            raise InputError("x", axes["x"], advice)
