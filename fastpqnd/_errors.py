"""The error that bad input gets, and the suggestions that go into it."""

import difflib
import functools
import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ParamSpec, TypeVar

import numpy as np

from ._signatures import as_typed

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")


class InputError(ValueError):
    """The `ValueError` that bad input raises, before any kernel runs.

    Its message reads `argument=value: what is wrong, and the fix`.

    Examples:
        >>> import fastpqnd as fp
        >>> try:
        ...     fp.Link(antennas=0)
        ... except fp.InputError as error:
        ...     print(error)
        antennas=0: use a whole number of at least 1
    """

    def __init__(self, argument: str, value: object, advice: str) -> None:
        super().__init__(argument, value, advice)

    def __str__(self) -> str:
        argument, value, advice = self.args
        return f"{argument}={_describe(value)}: {advice}"


class UnknownKeywordError(InputError, TypeError):
    """Also a TypeError, which is what Python raises for an unknown keyword."""


def _describe(value: object) -> str:
    shape = getattr(value, "shape", ())
    if shape and isinstance(shape, tuple):
        kind = "array" if isinstance(value, np.ndarray) else type(value).__name__
        return f"<{kind} of shape {shape}>"
    if isinstance(value, str):
        return repr(str(value))
    return textwrap.shorten(str(value), 200, placeholder=" ...")


def subscripted(argument: str, index: tuple[object, ...]) -> str:
    """Name part of an array as its user would index it: `response[:, 1, 7]`."""
    return f"{argument}[{', '.join(map(str, index))}]" if index else argument


def suggest(word: str, choices: Iterable[str]) -> str:
    """Name the choice nearest to a misspelt word, and all the others."""
    choices = list(choices)
    if not choices:
        return "it takes none"
    nearest = difflib.get_close_matches(word.lower(), choices, n=1, cutoff=0.5)
    listing = f"choose from {', '.join(choices)}"
    return f"did you mean '{nearest[0]}'? If not, {listing}" if nearest else listing


def check_keywords(owner: str, given: Mapping[str, Any], known: Iterable[str]) -> None:
    known = list(known)
    for name, value in given.items():
        if name not in known:
            advice = f"{owner} has no such parameter; {suggest(name, known)}"
            raise UnknownKeywordError(name, value, advice)


def suggests_keywords(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """Make a function answer a misspelt keyword with the nearest of its own, and read as typed."""
    known = [name for name in inspect.signature(function).parameters if name != "self"]

    @functools.wraps(function)
    def checked(*args: _Parameters.args, **kwargs: _Parameters.kwargs) -> _Result:
        check_keywords(function.__name__, kwargs, known)
        return function(*args, **kwargs)

    return as_typed(checked)
