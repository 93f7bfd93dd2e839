"""The kinds of option that the commands share."""

import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from .._errors import InputError, suggest
from .._files.paths import FIGURE_SUFFIXES, check_writable
from .._validation.components import parse_value


def flag_name(argument: str) -> str:
    return "--" + argument.replace("_", "-")


def is_from_config(name: str) -> bool:
    return click.get_current_context().get_parameter_source(name) == ParameterSource.DEFAULT_MAP


def list_option(name: str, default: Any, parse: Callable[[str, str], list[Any]], text: str) -> Any:
    """An option that takes a list. Given twice, it takes both lists."""
    return click.option(
        flag_name(name),
        multiple=True,
        default=[str(default)],
        metavar="LIST",
        callback=lambda _, __, texts: [value for text in texts for value in parse(name, text)],
        help=text,
    )


def number_option(name: str, default: Any, text: str) -> Any:
    return click.option(
        flag_name(name),
        default=None if default is None else str(default),
        metavar="N",
        callback=lambda _, __, text: None if text is None else parse_value(text),
        help=text,
    )


def stacked(options: list[Any]) -> Callable[[Any], Any]:
    """One decorator that adds the options in order."""
    return lambda command: functools.reduce(lambda f, option: option(f), options[::-1], command)


threads_option = number_option("threads", None, "The most threads to use.  [default: every core]")
progress_option = click.option(
    "--progress/--no-progress", default=True, help="Show progress on standard error."
)
x_option = click.option(
    "--x", metavar="NAME", help="Plot along a numeric setting, ebn0_db, or such as pilots."
)
y_option = click.option(
    "--y", metavar="NAME", help="Plot a measured column, such as bler or sum_rate.  [default: ber]"
)
intervals_option = click.option(
    "--intervals/--no-intervals", default=True, help="Draw the bars, the arrowheads and their note."
)
by_user_option = click.option("--by-user", is_flag=True, help="Show each user of each point.")


def check_figure(argument: str, value: str, *results: str | None) -> Path:
    path = check_writable(argument, value)
    if path.suffix.lower() not in FIGURE_SUFFIXES:
        advice = f"unknown figure format; {suggest(path.suffix, FIGURE_SUFFIXES)}"
        raise InputError(argument, value, advice)
    if str(path) in (os.path.realpath(each) for each in results if each is not None):
        raise InputError(argument, value, "it is also the results file; choose another path")
    return path
