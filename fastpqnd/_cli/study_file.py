"""A study as a TOML file, whose keys are the flags of the command that reads it."""

import re
import tomllib
from collections.abc import Sequence
from typing import Any

import click

from .._errors import InputError, suggest
from .._files.paths import read_bytes
from .._files.spreadsheet_csv import decode
from .._validation.components import fold

# Each of these is one value, whose parts a list may give.
_JOINED_BY_COMMAS = ("axes", "delay_axes", "variable")


def read_config(path: str, options: Sequence[click.Parameter]) -> dict[str, Any]:
    """Return each setting as the text, or list of texts, that its flag would be given."""
    by_name = {fold(str(option.name)): option for option in options}
    settings: dict[str, Any] = {}
    for key, value in _load(path).items():
        where = f"{path}: {key}"
        if isinstance(value, dict):
            raise InputError(where, value, "the file has no sections or tables; write key = value")
        if (option := by_name.get(fold(key))) is None:
            names = [str(each.name) for each in options]
            raise InputError(where, value, f"unknown key; {suggest(key, names)}")
        if option.name in settings:
            raise InputError(where, value, "this setting is there twice; drop one")
        settings[str(option.name)] = _as_flag_value(where, value, option)
    if not settings:
        raise InputError("config", path, "it holds no settings; add some, or leave it out")
    return settings


def _load(path: str) -> dict[str, Any]:
    data = read_bytes("config", path)
    try:
        text = decode(data).replace("\N{NO-BREAK SPACE}", " ")
    except ValueError as error:
        raise InputError("config", path, str(error)) from None
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"at line (\d+)", str(error))
        shown = text.split("\n")[int(line[1]) - 1] if line else text.rstrip().rpartition("\n")[2]
        raise InputError(
            "config",
            path,
            f"it is not TOML: {error}, in {shown.strip()[:80]!r}. Write lines such as "
            'antennas = [64, 128], snr_db = "0:2.5:30" or channel = "lds", and start notes with #',
        ) from None


def _as_flag_value(where: str, value: Any, option: click.Parameter) -> Any:
    if getattr(option, "is_flag", False):
        if not isinstance(value, bool):
            raise InputError(where, value, "use true or false, without quotes")
        return value
    if isinstance(value, list) and option.name in _JOINED_BY_COMMAS:
        value = ",".join(map(str, value))
    if isinstance(value, list) and not option.multiple:
        raise InputError(where, value, "give one value here")
    values = value if isinstance(value, list) else [value]
    if not values or any(type(each) not in (str, int, float) for each in values):
        raise InputError(where, value, "use a number, text in quotes, or a list of those")
    if not all(str(each).isprintable() for each in values):
        advice = "in double quotes a backslash is an escape; use single quotes, or forward slashes"
        raise InputError(where, value, advice)
    return list(map(str, values)) if option.multiple else str(value)
