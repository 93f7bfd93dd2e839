"""What a user's detector and a user's channel share: a name, a version, and how a failure reads."""

import functools
import re
import traceback
from typing import Any

from .._errors import InputError

_LONGEST_MESSAGE = 300


def name_of(function: Any) -> str:
    while isinstance(function, functools.partial):
        function = function.func
    return getattr(function, "__name__", type(function).__name__).strip("<>")


def check_version(argument: str, value: Any) -> str | None:
    if value is not None and not re.fullmatch(r"[vx][a-z\d.]+", str(value)):
        raise InputError(
            argument, value, 'use "v" and then digits, small letters or dots, as in "v2"'
        )
    return value


def describe_error(error: BaseException) -> str:
    """One line that fits one cell of a spreadsheet."""
    text = " ".join(f"{type(error).__name__}: {error}".replace(";", ",").split())
    return "".join(filter(str.isprintable, text))[:_LONGEST_MESSAGE]


def describe_raise(error: Exception) -> str:
    """With the line of the user's function, which the handler's own frame has called."""
    frames = traceback.extract_tb(error.__traceback__)
    frame = frames[min(1, len(frames) - 1)]
    return f"raised {describe_error(error)} at line {frame.lineno}, in {frame.name}"
