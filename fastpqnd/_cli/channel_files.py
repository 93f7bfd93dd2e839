"""The flags that say how to read a channel's file."""

import contextlib
import warnings
from pathlib import Path
from typing import Any

import click

from .._errors import InputError
from .._link.channels import FILE_SUFFIXES
from .options import is_from_config, number_option, stacked

# Each of these flags is the argument of `load_channels` that has its name.
PATH_FLAGS = ("delays", "delay_axes", "subcarrier_spacing_khz")
_LAYOUT_FLAGS = ("axes", "variable", "centered", "normalize", *PATH_FLAGS)

centered_option = click.option(
    "--centered/--no-centered",
    default=None,
    help="Whether the file's DC is its middle subcarrier or its first.",
)
path_options = stacked(
    [
        click.option(
            "--delays",
            metavar="NAME",
            help="The paths' delays in seconds: a variable of the channel's file, or a file.",
        ),
        click.option(
            "--delay-axes", metavar="NAMES", help="The delays' axes, if their shape leaves a doubt."
        ),
        number_option("subcarrier_spacing_khz", None, "The subcarrier spacing, for paths."),
    ]
)
layout_options = stacked(
    [
        click.option(
            "--axes", metavar="NAMES", help="A channel file's axes, such as antenna,user,tap."
        ),
        click.option(
            "--variable",
            metavar="NAME",
            help="The channel's name in its file: H, a field site.H, or two parts H_re,H_im.",
        ),
        centered_option,
        click.option(
            "--normalize",
            metavar="NAME",
            help="user or frame: give each of the file's users, or its frames, unit mean power.",
        ),
        path_options,
    ]
)


def with_files_loaded(arguments: dict[str, Any]) -> dict[str, Any]:
    """Replace the names of files among the channels, and the layout flags, by loaded channels."""
    from .._link.channels.load import load_channels

    channels, layout = arguments["channel"], {name: arguments[name] for name in _LAYOUT_FLAGS}
    files = {each: is_file(each) for each in channels}
    for name, value in layout.items():
        is_overridden = is_from_config(name) and not is_from_config("channel")
        if value is not None and not is_overridden and not any(files.values()):
            advice = f"give --channel a file too, whose name ends in {' or '.join(FILE_SUFFIXES)}"
            raise InputError(name, value, advice)
    with warnings.catch_warnings(record=True, action="always") as caught:
        loaded = [load_channels(each, **layout) if files[each] else each for each in channels]
    for warning in caught:
        click.echo(f"fastpqnd: warning: {warning.message}", err=True)
    others = {name: value for name, value in arguments.items() if name not in layout}
    return others | {"channel": loaded}


def is_file(channel: str) -> bool:
    with contextlib.suppress(OSError):  # a long profile is too long for a file's name
        if "." in channel and Path(channel).is_file():
            return True
    return channel.lower().endswith(FILE_SUFFIXES)
