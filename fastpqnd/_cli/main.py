"""The command line. Heavy libraries load inside the commands, to keep `--help` quick."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from .._errors import InputError
from .._validation.scalars import check_threads, choice
from .detect import detect
from .list_syntax import parse_names
from .options import (
    by_user_option,
    check_figure,
    flag_name,
    intervals_option,
    list_option,
    progress_option,
    stacked,
    threads_option,
    x_option,
    y_option,
)
from .output import BAD_INPUT, FAILED, INTERRUPTED, TERMINATED, fail, save_plot
from .required_snr import required_snr
from .sweep import sweep

_PAPER_FIGURES = ("2a", "2b", "2c", "3a", "3b", "3c")
_RACE_FIGURES = ("detectors", "1box", "adc", "bler")


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(package_name="fastpqnd")
def commands() -> None:
    """BER sweeps for low-resolution massive MIMO-OFDM."""


commands.add_command(sweep)
commands.add_command(required_snr)
commands.add_command(detect)


@commands.command()
@click.argument("results", nargs=-1, required=True)
@click.option(
    "-o", "--output", metavar="FILE", help="The figure.  [default: the first file, as .png]"
)
@stacked([x_option, y_option, intervals_option, by_user_option])
@click.option("--pool-seeds", is_flag=True, help="Add up rows that differ only in their seeds.")
def plot(
    results: tuple[str, ...], output: str | None, pool_seeds: bool, by_user: bool, **axes: Any
) -> int:
    """Draw the curves in one or more RESULTS files that sweeps saved."""
    from .._results.by_user import by_user as rows_by_user
    from .._results.read_results import read_results

    try:
        table = read_results(results, pool_seeds=pool_seeds)
        table = rows_by_user(table) if by_user else table
    except InputError as error:
        argument, value, advice = error.args
        raise InputError("RESULTS", results if argument == "table" else value, advice) from None
    output = str(Path(results[0]).with_suffix(".png")) if output is None else output
    save_plot(table, check_figure("output", output, *results), **axes)
    click.echo(f"saved {output}")
    return 0


def _figure_options(names: tuple[str, ...]) -> Callable[[Any], Any]:
    options = [
        click.option(
            "-o", "--output", metavar="DIR", required=True, help="The folder; made if missing."
        ),
        list_option("figure", ",".join(names), parse_names, "The figures to make."),
        click.option("--quick", is_flag=True, help="Run few frames, for rough results."),
        threads_option,
        progress_option,
    ]
    return stacked(options)


def _write_figures(names: list[str], output: str, threads: Any, **options: Any) -> int:
    threads = check_threads("threads", threads)
    from .write_figures import write_figures

    write_figures(list(dict.fromkeys(names)), output, threads=threads, **options)
    return 0


@commands.command(short_help="Regenerate the paper's figures.")
@_figure_options(_PAPER_FIGURES)
def paper(figure: list[str], **options: Any) -> int:
    """Write figures of arXiv 2306.04354 to a folder, each as a CSV table and a PNG."""
    names = [choice(*_PAPER_FIGURES)("figure", name.lower().removeprefix("fig")) for name in figure]
    return _write_figures([f"fig{name}" for name in names], **options)


@commands.command(short_help="Race all detectors, and check 1BOX against its authors' curves.")
@_figure_options(_RACE_FIGURES)
def race(figure: list[str], **options: Any) -> int:
    """Write comparisons to a folder, each as a CSV table and a PNG.

    `detectors` is the BER of every detector against its time per frame, on six links. `1box` is
    the set-up of arXiv 2009.02068, with our curves beside the published ones. `adc` is the BER of
    converters of 1 to 4 bits, and of ideal ones. `bler` is the block error rate of a coded link.
    """
    return _write_figures([choice(*_RACE_FIGURES)("figure", name) for name in figure], **options)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and turn whatever stops it into one line and an exit status."""
    try:
        return commands.main(arguments, prog_name="fastpqnd", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return BAD_INPUT
    except click.UsageError as error:
        message = error.format_message()
        if "unexpected extra argument" in message:
            message += ". Part a list's values with commas, or put it in quotes."
        return fail(f"error: {message} See --help.", BAD_INPUT)
    except InputError as error:
        argument, *rest = error.args
        if any(argument == o.name for each in commands.commands.values() for o in each.params):
            error = InputError(flag_name(argument), *rest)
        return fail(f"error: {error}", BAD_INPUT)
    except (OSError, MemoryError, ImportError) as error:
        return fail(f"error: {error}", FAILED)
    except click.Abort:
        return fail("interrupted", INTERRUPTED)
    except SystemExit as stop:
        if stop.code != TERMINATED:
            raise
        return fail("terminated", TERMINATED)
