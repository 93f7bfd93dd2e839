"""The names that a user gives to the axes of a file's array."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import suggest
from .variable import Variable, join_parts

FRAME, PARTS, _DROPPED = "frame", "re_im", "_"
_SYNONYMS = {"batch": FRAME}


class AxesError(ValueError):
    """The axes do not describe the array. Whoever catches this knows the argument and the file."""


@dataclass(frozen=True)
class Axes:
    """An array's axes, in the engine's order: those it may lack, then those it needs.

    A needed axis may go by one of several names. `re_im` and `_` are allowed in any array.
    """

    choices: tuple[tuple[str, ...], ...]
    optional: tuple[str, ...] = (FRAME,)

    def parse(self, value: Any) -> tuple[str, ...]:
        words = value.split(",") if isinstance(value, str) else value
        needed = ", ".join(" or ".join(choice) for choice in self.choices)
        optional = ", ".join(self.optional)
        rule = f"name the array's axes in its own order: {needed}, and optionally {optional}"
        if not isinstance(words, list | tuple):
            raise AxesError(rule)
        words = [str(word).strip().lower() for word in words]
        names = tuple(_SYNONYMS.get(word, word) for word in words)
        known = [*self.optional, *itertools.chain(*self.choices), PARTS, _DROPPED]
        for name in names:
            if name not in known:
                raise AxesError(f"unknown axis '{name}'; {suggest(name, known)}")
        counts = [sum(map(names.count, choice)) for choice in self.choices]
        if set(counts) != {1} or max(map(names.count, [*self.optional, PARTS])) > 1:
            raise AxesError(f"{rule}, each once")
        return names

    def order(self, names: tuple[str, ...]) -> tuple[str, ...]:
        """The parsed names as the engine orders them, with every optional one."""
        return *self.optional, *(name for name in itertools.chain(*self.choices) if name in names)

    def arrange(self, array: np.ndarray, names: tuple[str, ...]) -> np.ndarray:
        """Bring an array that has one axis for each name into `order`, as a view if it can be."""
        if PARTS in names:
            if np.iscomplexobj(array) and array.imag.any():
                raise AxesError(f"the numbers are complex already, so no axis can be {PARTS}")
            array = join_parts(*np.moveaxis(array.real, names.index(PARTS), 0))
            names = tuple(name for name in names if name != PARTS)
        for name in self.optional:
            if name not in names:
                array, names = array[None], (name, *names)
        kept = [name for name in names if name != _DROPPED]
        array = array.squeeze(tuple(axis for axis, name in enumerate(names) if name == _DROPPED))
        return array.transpose([kept.index(name) for name in self.order(names)])


CHANNEL_AXES = Axes((("antenna",), ("user",), ("subcarrier", "tap", "path")))
DELAY_AXES = Axes((("path",),), optional=(FRAME, "antenna", "user"))
RECEIVED_AXES = Axes((("antenna",), ("sample",)))
SLOT_AXES = Axes((("symbol",), ("antenna",), ("sample",)))
PILOT_AXES = Axes((("user",), ("subcarrier",)), optional=("symbol",))
THRESHOLD_AXES = Axes((("antenna",),))


def fit_shape(variable: Variable, names: tuple[str, ...], is_matlab: bool) -> tuple[int, ...]:
    """Return the shape with one size for each name."""
    shape = variable.shape
    if is_matlab and len(names) == 1 and len(shape) == 2 and 1 in shape:
        shape = (shape[0] * shape[1],)  # MATLAB has no vectors, only rows and columns
    elif is_matlab and len(names) > len(shape):
        shape = _with_dropped_axes(variable, names)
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
        if name == PARTS and size != 2:
            raise AxesError(
                f"{PARTS} is the real part and then the imaginary part, so its size is 2, "
                f"but axis {axis} has size {size}"
            )
    return shape


def _with_dropped_axes(variable: Variable, names: tuple[str, ...]) -> tuple[int, ...]:
    """MATLAB drops trailing axes of size 1, and does so in each element of a struct array.

    So the struct array's axes take the last names, but not a `_`, nor one that leaves a lone user.
    """
    shape, dropped = variable.shape, len(names) - len(variable.shape)
    own = len(shape) - variable.struct_axes
    readings = [
        shape[:own] + (1,) * within + shape[own:] + (1,) * (dropped - within)
        for within in range(dropped, -1, -1)
    ]

    def faults(reading: tuple[int, ...]) -> tuple[bool, bool]:
        sizes = list(zip(names, reading, strict=True))
        return any(name == _DROPPED and size > 1 for name, size in sizes), ("user", 1) in sizes

    return min(readings, key=faults)


def matching_names(shape: tuple[int, ...], sizes: dict[str, int]) -> list[tuple[str, ...]]:
    """Every way to name a shape's axes by some of `sizes`, in their order. Size 1 gets `_`."""
    wanted = [size for size in shape if size != 1]
    readings = []
    for names in itertools.combinations(sizes, len(wanted)):
        if [sizes[name] for name in names] == wanted:
            unused = iter(names)
            readings.append(tuple(_DROPPED if size == 1 else next(unused) for size in shape))
    return readings
