"""The names that a user gives to the axes of a file's array."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import suggest

FRAME, _DROPPED = "frame", "_"


class AxesError(ValueError):
    """The axes do not describe the array. Whoever catches this knows the argument and the file."""


@dataclass(frozen=True)
class Axes:
    """The axes that an array needs besides an optional frame, in order. Each has its choices."""

    choices: tuple[tuple[str, ...], ...]

    def parse(self, value: Any) -> tuple[str, ...]:
        words = value.split(",") if isinstance(value, str) else value
        needed = ", ".join(" or ".join(choice) for choice in self.choices)
        rule = f"name the array's axes in its own order: {needed}, and optionally {FRAME}"
        if not isinstance(words, list | tuple):
            raise AxesError(rule)
        names = tuple(str(word).strip().lower() for word in words)
        known = [FRAME, *(name for choice in self.choices for name in choice), _DROPPED]
        for name in names:
            if name not in known:
                raise AxesError(f"unknown axis '{name}'; {suggest(name, known)}")
        counts = [sum(map(names.count, choice)) for choice in self.choices]
        if set(counts) != {1} or names.count(FRAME) > 1:
            raise AxesError(f"{rule}, each once")
        return names

    def order(self, names: tuple[str, ...]) -> tuple[str, ...]:
        """The parsed names as the engine orders them, with a frame first."""
        return FRAME, *(name for choice in self.choices for name in choice if name in names)

    def arrange(self, array: np.ndarray, names: tuple[str, ...]) -> np.ndarray:
        """View an array that has one axis for each name with its axes in `order`."""
        if FRAME not in names:
            array, names = array[None], (FRAME, *names)
        kept = [name for name in names if name != _DROPPED]
        array = array.squeeze(tuple(axis for axis, name in enumerate(names) if name == _DROPPED))
        return array.transpose([kept.index(name) for name in self.order(names)])


CHANNEL_AXES = Axes((("antenna",), ("user",), ("subcarrier", "tap")))
RECEIVED_AXES = Axes((("antenna",), ("sample",)))
THRESHOLD_AXES = Axes((("antenna",),))


def fit_shape(shape: tuple[int, ...], names: tuple[str, ...], is_matlab: bool) -> tuple[int, ...]:
    """Return the shape with one size for each name."""
    if is_matlab and len(names) == 1 and len(shape) == 2 and 1 in shape:
        shape = (shape[0] * shape[1],)  # MATLAB has no vectors, only rows and columns
    elif is_matlab:
        shape += (1,) * (len(names) - len(shape))  # it drops trailing axes of size 1
    if len(shape) != len(names):
        raise AxesError(
            f"it names {len(names)} axes, but the array has {len(shape)}; "
            f"name each, with {_DROPPED} for one of size 1 to drop"
        )
    for axis, (name, size) in enumerate(zip(names, shape, strict=True)):
        if name == _DROPPED and size != 1:
            raise AxesError(
                f"{_DROPPED} drops an axis of size 1, but axis {axis} has size {size}; "
                "name that axis, or save one slice of it"
            )
    return shape
