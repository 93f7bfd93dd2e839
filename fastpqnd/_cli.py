"""The command line. Heavy libraries load inside the commands, to keep `--help` quick."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from ._channels import CHANNELS
from ._checks import check_threads, choice
from ._config import read_config
from ._detectors import DETECTORS
from ._errors import InputError, suggest
from ._files import FIGURE_SUFFIXES, check_writable
from ._link import Link
from ._modulation import BITS_PER_SYMBOL
from ._quantizers import QUANTIZERS
from ._ranges import parse_names, parse_numbers
from ._settings import parse_value
from ._study import DEFAULT_SNR_DB, Budget

if TYPE_CHECKING:
    import pandas as pd

_PAPER_FIGURES = ("2a", "2b", "2c", "3a", "3b", "3c")
_FAILED, _BAD_INPUT, _INTERRUPTED, _TERMINATED = 1, 2, 130, 143


def _flag(argument: str) -> str:
    return "--" + argument.replace("_", "-")


def _axis(name: str, default: Any, parse: Callable[[str, str], list[Any]], text: str) -> Any:
    """An option that takes a list. Given twice, it takes both lists."""
    return click.option(
        _flag(name),
        multiple=True,
        default=[str(default)],
        metavar="LIST",
        callback=lambda _, __, texts: [value for text in texts for value in parse(name, text)],
        help=text,
    )


def _number(name: str, default: Any, text: str) -> Any:
    return click.option(
        _flag(name),
        default=None if default is None else str(default),
        metavar="N",
        callback=lambda _, __, text: None if text is None else parse_value(text),
        help=text,
    )


def _load_config(context: click.Context, own: click.Parameter, path: str | None) -> str | None:
    """The file's settings become the defaults, so flags override them."""
    if path is not None:
        context.default_map = read_config(path, [p for p in context.command.params if p is not own])
    return path


_threads_option = _number("threads", None, "The most threads to use.  [default: every core]")
_progress_option = click.option(
    "--progress/--no-progress", default=True, help="Show progress on standard error."
)


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(package_name="fastpqnd")
def commands() -> None:
    """BER sweeps for one-bit massive MIMO-OFDM."""


@commands.command(short_help="Measure BER over a grid of links and detectors.")
@click.option(
    "--config",
    metavar="FILE",
    is_eager=True,
    callback=_load_config,
    help="Read settings from a TOML file; flags override it.",
)
@_axis("antennas", Link.antennas, parse_numbers, "Receive antennas, N.")
@_axis("users", Link.users, parse_numbers, "Single-antenna users, K.")
@_axis("subcarriers", Link.subcarriers, parse_numbers, "Subcarriers, V.")
@_axis("modulation", Link.modulation, parse_names, f"{', '.join(BITS_PER_SYMBOL)}.")
@_axis("channel", Link.channel, parse_names, f"{', '.join(CHANNELS.names)}.")
@_axis("quantizer", Link.quantizer, parse_names, f"{', '.join(QUANTIZERS.names)}.")
@_axis(
    "snr_db",
    f"{DEFAULT_SNR_DB[0]}:{DEFAULT_SNR_DB.step}:{DEFAULT_SNR_DB[-1]}",
    parse_numbers,
    "SNR per user and antenna, in dB.",
)
@_axis("detector", "pqnd", parse_names, f"{', '.join(DETECTORS.names)}.")
@_number("max_frames", Budget.max_frames, "The most frames at a point.")
@_number("target_errors", Budget.target_errors, "Stop a point after N frames with errors, or none.")
@_number("seed", 0, "Selects the frames.")
@click.option("--precision", default="float32", metavar="NAME", help="float32 or float64.")
@_threads_option
@click.option("-o", "--output", metavar="FILE", help="Save the table as CSV, or resume from it.")
@click.option("--plot", metavar="FILE", help="Save the curves as PNG, PDF, SVG or EPS.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
@_progress_option
def sweep(config: str | None, plot: str | None, scheduler: str | None, **arguments: Any) -> int:
    """Measure BER at every combination of the settings, and print the table.

    A LIST holds values between commas, and inclusive ranges as start:step:stop. Parameters follow
    a name after colons.

    \b
    Example:
      fastpqnd sweep --antennas 64,128 --snr-db -5:5:30 \\
          --detector pqnd,pqnd:iterations=10,zf --output ber.csv --plot ber.png
    """
    figure = None if plot is None else _check_figure("plot", plot, arguments["output"])
    from . import _sweep
    from ._report import format_report

    try:
        table = _sweep.sweep(**arguments, client=scheduler)
    except InputError as error:
        name = "scheduler" if error.args[0] == "client" else error.args[0]
        if click.get_current_context().get_parameter_source(name) == ParameterSource.DEFAULT_MAP:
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
            _save_plot(table, figure)
    return _fail(f"error: {failures} of {len(table)} points failed", _FAILED) if failures else 0


@commands.command()
@click.argument("results", nargs=-1, required=True)
@click.option(
    "-o", "--output", metavar="FILE", help="The figure.  [default: the first file, as .png]"
)
@click.option("--x", metavar="NAME", help="snr_db, antennas, users, subcarriers or iteration.")
@click.option("--y", metavar="NAME", default="ber", help="ber, or log_likelihood if it is there.")
@click.option("--pool-seeds", is_flag=True, help="Add up rows that differ only in their seeds.")
def plot(results: tuple[str, ...], output: str | None, pool_seeds: bool, **axes: Any) -> int:
    """Draw the curves in one or more RESULTS files that sweeps saved."""
    from ._results import read_results

    try:
        table = read_results(results, pool_seeds=pool_seeds)
    except InputError as error:
        raise InputError("RESULTS", *error.args[1:]) from None
    output = str(Path(results[0]).with_suffix(".png")) if output is None else output
    _save_plot(table, _check_figure("output", output, *results), **axes)
    click.echo(f"saved {output}")
    return 0


@commands.command(short_help="Regenerate the paper's figures.")
@click.option("-o", "--output", metavar="DIR", required=True, help="The folder; made if missing.")
@_axis("figure", ",".join(_PAPER_FIGURES), parse_names, "The figures to make.")
@click.option("--quick", is_flag=True, help="Run few frames: rough curves within a minute.")
@_threads_option
@_progress_option
def paper(output: str, figure: list[str], **options: Any) -> int:
    """Write figures of arXiv 2306.04354 to a folder, each as a CSV table and a PNG."""
    names = [choice(*_PAPER_FIGURES)("figure", name.lower().removeprefix("fig")) for name in figure]
    options["threads"] = check_threads("threads", options["threads"])
    from ._paper import write_figures

    write_figures([f"fig{name}" for name in dict.fromkeys(names)], output, **options)
    return 0


def _check_figure(argument: str, value: str, *results: str | None) -> Path:
    path = check_writable(argument, value)
    if path.suffix.lower() not in FIGURE_SUFFIXES:
        advice = f"unknown figure format; {suggest(path.suffix, FIGURE_SUFFIXES)}"
        raise InputError(argument, value, advice)
    if str(path) in (os.path.realpath(each) for each in results if each is not None):
        raise InputError(argument, value, "it is also the results file; choose another path")
    return path


def _save_plot(table: "pd.DataFrame", path: Path, **axes: Any) -> None:
    from ._export import save_figure, without_windows
    from ._plot import plot

    without_windows()
    save_figure(plot(table, **axes), path)


def _fail(message: str, status: int) -> int:
    click.echo(f"fastpqnd: {' '.join(message.splitlines())}", err=True)
    return status


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and turn whatever stops it into one line and an exit status."""
    try:
        return commands.main(arguments, prog_name="fastpqnd", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return _BAD_INPUT
    except click.UsageError as error:
        return _fail(f"error: {error.format_message()} See --help.", _BAD_INPUT)
    except InputError as error:
        argument, *rest = error.args
        if any(argument == option.name for option in (*sweep.params, *plot.params, *paper.params)):
            error = InputError(_flag(argument), *rest)
        return _fail(f"error: {error}", _BAD_INPUT)
    except (OSError, MemoryError, ImportError) as error:
        return _fail(f"error: {error}", _FAILED)
    except click.Abort:
        return _fail("interrupted", _INTERRUPTED)
    except SystemExit as stop:
        if stop.code != _TERMINATED:
            raise
        return _fail("terminated", _TERMINATED)
