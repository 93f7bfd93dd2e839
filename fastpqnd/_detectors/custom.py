"""A user's own detector, to race in a sweep."""

import contextlib
import functools
import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from .._errors import InputError
from .._validation.components import fold, setting
from .base import Detector
from .registry import DETECTORS

_PARAMETERS = ("received", "response", "noise_var", "modulation", "thresholds")
_ACTIVE = "active_subcarriers"
_LONGEST_LABEL = 200


def _check_function(argument: str, value: Any) -> Callable[..., Any]:
    advice = f"use a function of ({', '.join(_PARAMETERS)}) that returns (K, V) soft symbols"
    if not callable(value) or inspect.isclass(value):
        raise InputError(argument, value, advice)
    try:
        with contextlib.suppress(ValueError):  # compiled functions may have no signature
            signature = inspect.signature(value)
            signature.bind(*_PARAMETERS, **{_ACTIVE: 0} if _ACTIVE in signature.parameters else {})
    except TypeError as error:
        raise InputError(argument, _name_of(value), f"{error}; {advice}") from None
    return value


def _check_label(argument: str, value: Any) -> str | None:
    if value is None:
        return None
    # A semicolon would start a new cell where spreadsheets part cells with those.
    is_one_cell = isinstance(value, str) and value.isprintable() and ";" not in value
    if not is_one_cell or not 0 < len(value.strip()) <= _LONGEST_LABEL:
        advice = f"use one line of up to {_LONGEST_LABEL} characters, without semicolons"
        raise InputError(argument, value, advice)
    if fold(value.partition(":")[0]) in map(fold, DETECTORS.names):
        advice = 'a built-in detector has that name; use fp.Custom(function, label="another")'
        raise InputError(argument, value, advice)
    return value.strip()


def _check_version(argument: str, value: Any) -> str | None:
    if value is not None and not re.fullmatch(r"[vx][a-z\d.]+", str(value)):
        raise InputError(
            argument, value, 'use "v" and then digits, small letters or dots, as in "v2"'
        )
    return value


def _name_of(function: Any) -> str:
    while isinstance(function, functools.partial):
        function = function.func
    return getattr(function, "__name__", type(function).__name__).strip("<>")


@dataclass(frozen=True)
class Custom(Detector):
    """Your own detector, with the `label` that its rows get; by default, the function's name.

    `function(received, response, noise_var, modulation, thresholds)` gets one frame, as
    `fp.detect` does, and returns its (K, V) soft symbols. If it has a parameter
    `active_subcarriers`, it gets V_a too. Saved rows resume only under the same `version`, which
    by default is a digest of the function's code.
    """

    name: ClassVar = "custom"
    function: Callable[..., Any] = setting(None, _check_function)
    label: str | None = setting(None, _check_label)
    version: str | None = setting(None, _check_version)

    def __post_init__(self) -> None:
        super().__post_init__()
        label = self.label or _check_label("detector", _name_of(self.function))
        object.__setattr__(self, "label", label)

    def keywords(self, active: int, subcarriers: int) -> dict[str, int]:
        """V_a, if it has that parameter or, where there is a guard band, takes any keyword."""
        try:
            parameters = inspect.signature(self.function).parameters
        except ValueError:
            return {}
        takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
        is_wanted = _ACTIVE in parameters or (takes_any and active < subcarriers)
        return {_ACTIVE: active} if is_wanted else {}

    def __str__(self) -> str:
        return str(self.label)

    def __hash__(self) -> int:
        return hash(self.label)  # the function may be unhashable


def check_contender(argument: str, value: Any) -> Detector:
    """A built-in detector, or a user's own."""
    if isinstance(value, Custom):
        return value
    if callable(value) and not inspect.isclass(value):
        return Custom(_check_function(argument, value))
    return DETECTORS(argument, value)
