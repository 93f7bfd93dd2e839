"""The command line. Heavy libraries load inside the commands, to keep `--help` quick."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ._channels import CHANNELS
from ._detectors import DETECTORS
from ._errors import InputError, suggest
from ._files import check_writable, replacing
from ._link import Link
from ._modulation import BITS_PER_SYMBOL
from ._quantizers import QUANTIZERS
from ._ranges import parse_names, parse_numbers
from ._settings import parse_value
from ._study import DEFAULT_SNR_DB, Budget

if TYPE_CHECKING:
    import pandas as pd

_FIGURE_SUFFIXES = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg", ".tif", ".tiff")
_FAILED, _BAD_INPUT, _INTERRUPTED = 1, 2, 130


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


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(package_name="fastpqnd")
def commands() -> None:
    """BER sweeps for one-bit massive MIMO-OFDM."""


@commands.command(short_help="Measure BER over a grid of links and detectors.")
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
@_number("threads", None, "The most threads to use.  [default: every core]")
@click.option("-o", "--output", metavar="FILE", help="Save the full table as CSV.")
@click.option("--plot", metavar="FILE", help="Save the curves as PNG, PDF, SVG or EPS.")
@click.option("--progress/--no-progress", default=True, help="Show progress on standard error.")
def sweep(plot: str | None, **arguments: Any) -> int:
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
        table = _sweep.sweep(**arguments)
    except BaseException as error:
        if len(partial := getattr(error, "table", ())):
            click.echo(format_report(partial))  # type: ignore[arg-type]
        raise
    try:
        click.echo(format_report(table))
    finally:  # a closed pipe must not cost the figure
        if figure:
            _save_figure(table, None, figure)
    return 0


@commands.command()
@click.argument("results")
@click.option("-o", "--output", metavar="FILE", help="The figure.  [default: RESULTS, as .png]")
@click.option("--x", metavar="NAME", help="snr_db, antennas, users or subcarriers.")
def plot(results: str, output: str | None, x: str | None) -> int:
    """Draw the curves in a RESULTS file that a sweep saved."""
    from ._results import read_table

    table = read_table("RESULTS", Path(os.path.expanduser(results)))  # noqa: PTH111 (never raises)
    output = str(Path(results).with_suffix(".png")) if output is None else output
    _save_figure(table, x, _check_figure("output", output, results))
    click.echo(f"saved {output}")
    return 0


def _check_figure(argument: str, value: str, results: str | None) -> Path:
    path = check_writable(argument, value)
    if path.suffix.lower() not in _FIGURE_SUFFIXES:
        advice = f"unknown figure format; {suggest(path.suffix, _FIGURE_SUFFIXES)}"
        raise InputError(argument, value, advice)
    if results is not None and str(path) == os.path.realpath(results):
        raise InputError(argument, value, "it is also the results file; choose another path")
    return path


def _save_figure(table: "pd.DataFrame", x: str | None, path: Path) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    from . import _plot

    figure = _plot.plot(table, x=x, ax=Figure(**_plot.FIGURE_OPTIONS).add_subplot())
    # Publishers refuse Matplotlib's default Type 3 fonts.
    with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}), replacing(path) as draft:
        figure.savefig(draft, dpi=200)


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
        if any(argument == option.name for option in (*sweep.params, *plot.params)):
            error = InputError(_flag(argument), *rest)
        return _fail(f"error: {error}", _BAD_INPUT)
    except (OSError, MemoryError, ImportError) as error:
        return _fail(f"error: {error}", _FAILED)
    except click.Abort:
        return _fail("interrupted", _INTERRUPTED)
