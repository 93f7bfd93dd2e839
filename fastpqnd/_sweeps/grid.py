"""A sweep's grid, checked in full before anything runs."""

import dataclasses
import inspect
import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from .._detectors import Detector
from .._detectors.custom import check_contender
from .._errors import InputError
from .._link.channels import Channel, CustomChannel
from .._link.declaration import Setting, Spelling
from .._link.link import Link
from .._link.settings import LINK_SETTINGS, RULES
from .._runtime.memory_budget import require_memory
from .._validation.foreign_arrays import to_vector
from .._validation.scalars import Check
from .code_digest import fingerprint

_BYTES_PER_ROW = 2000
_Function = TypeVar("_Function", bound=Callable[..., Any])


def takes_link_settings(function: _Function) -> _Function:
    """Spell out a function's `**settings` in its signature and its docstring.

    A setting that the function names itself keeps that meaning.
    """
    signature = inspect.signature(function)
    *own, _ = signature.parameters.values()
    added = [each for name, each in LINK_SETTINGS.items() if name not in signature.parameters]
    parameters = sorted([*map(_parameter, added), *own], key=lambda each: each.kind)
    function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    lines = (f"    {each.name}: {each.help}" for each in added)
    function.__doc__ = "\n".join([inspect.getdoc(function) or "", "", "Keyword Args:", *lines])
    return function


def _parameter(setting: Setting) -> inspect.Parameter:
    takes_text = setting.spelling is Spelling.TEXT and setting.type != "str"
    one = f"{setting.type} | str" if takes_text else setting.type
    one += " | Callable" * (setting.name == "channel")
    return inspect.Parameter(
        setting.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=setting.sweep_default,
        annotation=f"{one} | Iterable[{one}]",
    )


def require_room_for_rows(rows: int, argument: str, value: object) -> None:
    require_memory(rows * _BYTES_PER_ROW, argument, value, f"sweep fewer than {rows} points")


def each_checked(argument: str, given: Any, check: Check) -> list[Any]:
    """Check one value or a sequence of them. A repeated value counts once."""
    given = to_vector(given)
    is_single = isinstance(given, str | bytes | Mapping) or getattr(given, "ndim", None) == 0
    if is_single or not isinstance(given, Iterable):
        return [check(argument, given)]
    if isinstance(given, range):  # its len() can overflow
        require_room_for_rows((given.stop - given.start) // given.step, argument, given)
    values = list(dict.fromkeys(check(argument, value) for value in given))
    if not values:
        advice = "it is empty; give at least one value, and let a range run from low to high"
        raise InputError(argument, given, advice)
    return values


def _with_versions(channels: list[Channel]) -> list[Channel]:
    """Each function is digested and surveyed afresh, as it may have changed since it last ran."""
    pinned = [
        dataclasses.replace(
            each, version=each.version or fingerprint(state_label(each), each.function)
        )
        if isinstance(each, CustomChannel)
        else each
        for each in channels
    ]
    names = [str(each) for each in pinned if isinstance(each, CustomChannel)]
    if twice := [name for name in names if names.count(name) > 1]:
        advice = (
            'two channels have this name; part them with fp.CustomChannel(function, label="...")'
        )
        raise InputError("channel", twice[0], advice)
    return pinned


def state_label(channel: CustomChannel) -> str:
    return f"channel {channel.label}"


def expand_grid(settings: Mapping[str, Any], detector: Any) -> tuple[list[Link], list[Detector]]:
    """Return the product of the link settings, the SNR varying fastest, and the detectors.

    A setting that is not given takes a sweep's default.
    """
    settings = {name: settings.get(name, s.sweep_default) for name, s in LINK_SETTINGS.items()}
    axes = {name: each_checked(name, settings[name], s.check) for name, s in LINK_SETTINGS.items()}
    axes["channel"] = _with_versions(axes["channel"])
    detectors = each_checked("detector", detector, check_contender)
    labels = [str(each).upper() for each in detectors]
    for each, label in zip(detectors, labels, strict=True):
        if labels.count(label) > 1:
            advice = (
                'two detectors have this label; part them with fp.Custom(function, label="...")'
            )
            raise InputError("detector", str(each), advice)
    longest = max(axes, key=lambda name: len(axes[name]))
    rows = math.prod(map(len, axes.values())) * len(detectors)
    require_room_for_rows(rows, longest, settings[longest])
    for each, antennas, users in itertools.product(detectors, axes["antennas"], axes["users"]):
        each.check_size(antennas, users)
    for each, adc_bits in itertools.product(detectors, axes["adc_bits"]):
        each.check_adc(adc_bits)
    for rule in RULES:
        rule.check_grid(axes)
    axes["snr_db"] = axes.pop("snr_db")  # last, so that a curve's points run and stand together
    links = (
        _checked_link(zip(axes, each, strict=True)) for each in itertools.product(*axes.values())
    )
    if None in axes["active_subcarriers"]:  # it already stands for V
        return [each for each in links if each.active_subcarriers != each.subcarriers], detectors
    return list(links), detectors


def curves_of(links: list[Link]) -> list[list[int]]:
    """The positions of the links that differ only in their SNR, each group by rising SNR."""
    curves: dict[Link, list[int]] = {}
    for position, link in enumerate(links):
        curves.setdefault(at_snr(link, 0.0), []).append(position)
    return [sorted(curve, key=lambda position: links[position].snr_db) for curve in curves.values()]


def at_snr(link: Link, snr_db: float) -> Link:
    """The same link at an SNR that is known to be valid."""
    settings = {name: getattr(link, name) for name in LINK_SETTINGS} | {"snr_db": snr_db}
    return _checked_link(settings.items())


def _checked_link(settings: Iterable[tuple[str, Any]]) -> Link:
    """Checking each link again would be most of the time that a large grid takes to resume."""
    link = object.__new__(Link)
    vars(link).update(settings)
    return link
