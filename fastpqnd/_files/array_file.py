"""One array from a user's file, by variable and named axes. Nothing about it is guessed."""

import contextlib
import math
import os
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._errors import InputError
from .._runtime.memory_budget import require_memory
from .axes import Axes, AxesError, fit_shape
from .matlab_formats import list_v4, list_v5, list_v73
from .numpy_formats import list_npy, list_npz
from .variable import Variable

# The file's bytes, the array that they decode to, and its copy in the engine's order.
_BYTES_PER_ELEMENT = 3 * 16
_MOST_LISTED = 20
# Version 4 has no signature, but opens with one of few codes: byte order, type and class.
_V4_OPENINGS = tuple(
    struct.pack(layout, base + 10 * storage + kind)
    for base, layout in ((0, "<i"), (1000, ">i"))
    for storage in range(6)
    for kind in range(3)
)


@dataclass(frozen=True)
class NamedArray:
    values: np.ndarray  # in the engine's order, with frames first, and of any numeric type
    order: tuple[str, ...]  # the names of its axes
    names: tuple[str, ...]  # the file's axes, as the user named them

    def first(self, bad: np.ndarray) -> str:
        """Describe the first of the elements marked bad."""
        index = np.unravel_index(bad.argmax(), bad.shape)
        places = dict(zip(self.order, index, strict=True))
        place = ", ".join(f"{name} {places[name]}" for name in self.names if name in places)
        return f"it holds {self.values[index]:g} at {place} (counting from 0)"


@dataclass(frozen=True)
class ArrayFile:
    """Where an array is, as the user gave it, and the names of the arguments that said so."""

    path: Any
    axes: Any
    variable: Any
    path_argument: str = "path"
    axes_argument: str = "axes"
    variable_argument: str = "variable"

    def error(self, advice: str) -> InputError:
        path = os.fspath(self.path) if isinstance(self.path, os.PathLike) else self.path
        return InputError(self.path_argument, path, advice)

    def read(self, axes: Axes) -> NamedArray:
        """Return the array's finite numbers, having checked its type, axes and size by header."""
        with self._open() as file, self._reporting_damage():
            list_variables = self._identify(file)
            variables = list_variables(file)
            variable = self._choose(variables)
            if variable.read is None or 0 in variable.shape:
                advice = "save the numbers as a dense array, in a variable of their own"
                raise self.error(f"found {variable}, where numbers are needed; {advice}")
            try:
                names = axes.parse(self.axes)
                shape = fit_shape(variable.shape, names, list_variables not in (list_npy, list_npz))
            except AxesError as error:
                advice = f"{error}. {_listing(variables)}"
                raise InputError(self.axes_argument, self.axes, advice) from None
            fix = f"save a part of {variable}, such as fewer frames"
            size = math.prod(shape) * _BYTES_PER_ELEMENT
            require_memory(size, self.path_argument, os.fspath(self.path), fix)
            values = axes.arrange(variable.read().reshape(shape), names)
        array = NamedArray(values, axes.order(names), names)
        if (bad := ~np.isfinite(values)).any():
            raise self.error(f"{array.first(bad)}; replace NaN and infinity with finite numbers")
        return array

    def _open(self) -> IO[bytes]:
        if not isinstance(self.path, str | os.PathLike):
            raise self.error("give the path of a .npy, .npz or .mat file; np.save writes one")
        try:
            return Path(self.path).expanduser().open("rb")
        except (OSError, RuntimeError, ValueError) as error:
            raise self.error(f"{getattr(error, 'strerror', error)}; check the path") from None

    @contextlib.contextmanager
    def _reporting_damage(self) -> Iterator[None]:
        try:
            yield
        except (InputError, MemoryError, ImportError):
            raise
        except Exception as error:  # the readers raise a dozen kinds on bad bytes
            reason = str(error) or type(error).__name__
            raise self.error(f"it is damaged or cut short ({reason}); save it again") from error

    def _identify(self, file: IO[bytes]) -> Callable[[IO[bytes]], list[Variable]]:
        """Tell the format by content, since MATLAB's three share a suffix."""
        head = file.read(128)
        file.seek(0)
        if head.startswith(b"\x93NUMPY"):
            return list_npy
        if head.startswith(b"PK"):
            return list_npz
        if head.startswith(_V4_OPENINGS):
            return list_v4
        if head.startswith(b"MATLAB 7.3") or head[124:] in (b"\0\2IM", b"\2\0MI"):
            return list_v73
        if head[124:] in (b"\0\1IM", b"\1\0MI"):
            return list_v5
        # Plain HDF5 does not say whether its writer reversed the axes.
        what = "plain HDF5, not" if head.startswith(b"\x89HDF") else "not"
        raise self.error(
            f"it is {what} a .npy, .npz or .mat file; save the array with np.save, "
            "or with save -v7 in MATLAB or Octave"
        )

    def _choose(self, variables: list[Variable]) -> Variable:
        if not variables:
            raise self.error("it holds no arrays; save it again")
        matches = [each for each in variables if self.variable in (None, each.name)]
        if len(matches) == 1:
            return matches[0]
        if self.variable is None:
            advice = "name the variable to read"
        elif matches:
            advice = "several variables have that name; save the file again"
        elif variables[0].name:
            advice = "no such variable; name one of the file's"
        else:
            advice = "a .npy file has no variables; leave this out"
        raise InputError(self.variable_argument, self.variable, f"{advice}. {_listing(variables)}")


def _listing(variables: list[Variable]) -> str:
    # Large arrays first, so that a saved workspace does not bury the channel among its scalars.
    ranked = sorted(variables, key=lambda each: -math.prod(each.shape))
    rest = len(ranked) - _MOST_LISTED
    more = f", and {rest} smaller" if rest > 0 else ""
    return f"The file holds {', '.join(map(str, ranked[:_MOST_LISTED]))}{more}"
