"""The command `fastpqnd sweep`. Heavy libraries load inside it, to keep `--help` quick."""

from typing import Any

import click

from .._detectors import DETECTORS
from .._errors import InputError
from .._link.declaration import Form, Setting
from .._link.settings import LINK_SETTINGS
from .._results.budget import Budget
from .._validation.components import format_value
from .channel_files import layout_options, with_files_loaded
from .list_syntax import parse_names, parse_numbers
from .options import (
    check_figure,
    is_from_config,
    list_option,
    number_option,
    progress_option,
    stacked,
    threads_option,
)
from .output import FAILED, fail, save_plot
from .study_file import read_config


def _load_config(context: click.Context, own: click.Parameter, path: str | None) -> str | None:
    """The file's settings become the defaults, so flags override them."""
    if path is not None:
        context.default_map = read_config(path, [p for p in context.command.params if p is not own])
    return path


def link_option(setting: Setting) -> Any:
    default = setting.sweep_default
    if isinstance(default, range):
        text = f"{default[0]}:{default.step}:{default[-1]}"
    else:
        text = "all" if default is None and setting.form is Form.WHOLE else format_value(default)
    parse = parse_names if setting.form is Form.TEXT else parse_numbers
    return list_option(setting.name, text, parse, setting.help)


@click.command(short_help="Measure BER over a grid of links and detectors.")
@click.option(
    "--config",
    metavar="FILE",
    is_eager=True,
    callback=_load_config,
    help="Read settings from a TOML file; flags override it.",
)
@stacked([link_option(each) for each in LINK_SETTINGS.values()])
@layout_options
@list_option("detector", "pqnd", parse_names, f"{', '.join(DETECTORS.names)}.")
@number_option("max_frames", Budget.max_frames, "The most frames at a point.")
@number_option(
    "target_errors", Budget.target_errors, "Stop a point after N frames with errors, or none."
)
@number_option("seed", 0, "Selects the frames.")
@click.option("--precision", default="float32", metavar="NAME", help="float32 or float64.")
@threads_option
@click.option("-o", "--output", metavar="FILE", help="Save the table as CSV, or resume from it.")
@click.option("--plot", metavar="FILE", help="Save the curves as PNG, PDF, SVG or EPS.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
@progress_option
def sweep(config: str | None, plot: str | None, scheduler: str | None, **arguments: Any) -> int:
    """Measure BER at every combination of the settings, and print the table.

    A LIST holds values between commas, and inclusive ranges as start:step:stop. Parameters follow
    a name after colons.

    \b
    Example:
      fastpqnd sweep --antennas 64,128 --snr-db -5:5:30 \\
          --detector pqnd,pqnd:iterations=10,zf --output ber.csv --plot ber.png
    """
    figure = None if plot is None else check_figure("plot", plot, arguments["output"])
    from .._sweeps.sweep import sweep as run_sweep
    from .print_table import format_report

    try:
        table = run_sweep(**with_files_loaded(arguments), client=scheduler)
    except InputError as error:
        name = {"client": "scheduler", "path": "channel"}.get(error.args[0], error.args[0])
        if is_from_config(name):
            name = f"{config}: {name}"
        raise InputError(name, *error.args[1:]) from None
    except BaseException as error:
        if len(partial := getattr(error, "table", ())):
            click.echo(format_report(partial))  # type: ignore[arg-type]
        raise
    failures = (table["stopped_by"] == "failed").sum()
    try:
        click.echo(format_report(table))
    finally:  # a closed pipe must not cost the figure
        if figure and failures < len(table):
            save_plot(table, figure)
    return fail(f"error: {failures} of {len(table)} points failed", FAILED) if failures else 0
