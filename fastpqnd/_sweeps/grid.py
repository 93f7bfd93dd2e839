"""A sweep's grid and budget, checked in full before anything runs."""

import dataclasses
import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from .._detectors import Detector
from .._detectors.custom import check_contender
from .._errors import InputError
from .._link.link import Link
from .._runtime.memory_budget import require_memory
from .._validation.components import Checked, setting
from .._validation.scalars import Check, optional, whole

LINK_SETTINGS = tuple(field.name for field in dataclasses.fields(Link))
DEFAULT_SNR_DB = range(0, 31, 5)
_BYTES_PER_ROW = 2000


@dataclass(frozen=True)
class Budget(Checked):
    """A point stops at `max_frames`, or once `target_errors` frames have held an error."""

    max_frames: int = setting(1000, whole(1))
    target_errors: int | None = setting(100, optional(whole(1)))


def require_room_for_rows(rows: int, argument: str, value: object) -> None:
    require_memory(rows * _BYTES_PER_ROW, argument, value, f"sweep fewer than {rows} points")


def each_checked(argument: str, given: Any, check: Check) -> list[Any]:
    """Check one value or a sequence of them. A repeated value counts once."""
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


def expand_grid(settings: Mapping[str, Any], detector: Any) -> tuple[list[Link], list[Detector]]:
    """Return the product of the link settings, the SNR varying fastest, and the detectors."""
    axes = {
        field.name: each_checked(field.name, settings[field.name], field.metadata["check"])
        for field in dataclasses.fields(Link)
    }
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
    _check_conflicts(axes)
    axes["snr_db"] = axes.pop("snr_db")  # last, so that a curve's points run and stand together
    links = (
        _checked_link(zip(axes, each, strict=True)) for each in itertools.product(*axes.values())
    )
    if None in axes["active_subcarriers"]:  # it already stands for V
        return [each for each in links if each.active_subcarriers != each.subcarriers], detectors
    return list(links), detectors


def _check_conflicts(axes: Mapping[str, list[Any]]) -> None:
    """A channel that suits the extremes of N and K suits every size between them."""
    corners = {name: axes[name] for name in ("subcarriers", "channel", "active_subcarriers")}
    corners["antennas"] = sorted({min(axes["antennas"]), max(axes["antennas"])})
    for values in itertools.product(*corners.values()):
        Link(**dict(zip(corners, values, strict=True)), users=max(axes["users"]))


def _checked_link(settings: Iterable[tuple[str, Any]]) -> Link:
    """Checking each link again would be most of the time that a large grid takes to resume."""
    link = object.__new__(Link)
    vars(link).update(settings)
    return link
