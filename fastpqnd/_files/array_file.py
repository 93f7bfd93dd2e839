"""One array from a user's file or memory, by variable and named axes. Nothing is guessed."""

import contextlib
import math
import os
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._errors import InputError
from .._runtime.memory_budget import require_memory
from .axes import Axes, AxesError, fit_shape
from .hdf5_format import list_hdf5
from .matlab_formats import list_v4, list_v5, list_v73
from .numpy_formats import FROM_TORCH, list_npy, list_npz
from .variable import UnreadableError, Variable, find, flatten, join_parts

# The file's bytes, the array that they decode to, and its copy in the engine's order.
_BYTES_PER_ELEMENT = 3 * 16
_MOST_LISTED = 20
_FORMATS = "a .npy, .npz, .mat or HDF5 file"
# The pickled number with which PyTorch opened its files, before they became archives.
_TORCH_MAGIC = (0x1950A86A20F9469CFC6C).to_bytes(10, "little")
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

    path: Any  # or the array itself
    axes: Any
    variable: Any
    path_argument: str = "path"
    axes_argument: str = "axes"
    variable_argument: str = "variable"

    @property
    def is_on_disk(self) -> bool:
        return isinstance(self.path, str | os.PathLike)

    def error(self, advice: str) -> InputError:
        return InputError(self.path_argument, self._shown_path(), advice)

    def shape(self) -> tuple[int, ...]:
        """The array's shape, as the program that saved it shows it."""
        with self._variables() as (variables, _):
            return self._choose(variables).shape

    def read(self, axes: Axes, *, must_be_finite: bool = True) -> NamedArray:
        """Return the array's numbers, having checked its type, axes and size by header."""
        with self._variables() as (variables, is_matlab):
            variable = self._choose(variables)
            assert variable.read
            try:
                names = axes.parse(self.axes)
                shape = fit_shape(variable, names, is_matlab)
                size = math.prod(shape) * _BYTES_PER_ELEMENT
                fix = f"take a part of {variable}, such as fewer frames"
                require_memory(size, self.path_argument, self._shown_path(), fix)
                values = axes.arrange(variable.read().reshape(shape), names)
            except AxesError as error:
                advice = f"{error}. {self._listing(variables)}"
                raise InputError(self.axes_argument, self.axes, advice) from None
        array = NamedArray(values, axes.order(names), names)
        if must_be_finite:
            self.check_finite(array)
        return array

    def check_finite(self, array: NamedArray) -> None:
        if (bad := ~np.isfinite(array.values)).any():
            raise self.error(f"{array.first(bad)}; replace NaN and infinity with finite numbers")

    def _shown_path(self) -> Any:
        return os.fspath(self.path) if self.is_on_disk else self.path

    @contextlib.contextmanager
    def _variables(self) -> Iterator[tuple[list[Variable], bool]]:
        """Give what there is to read, and whether it follows MATLAB's rules for shapes."""
        if not self.is_on_disk:
            yield [self._in_memory()], False
            return
        with self._open() as file, self._reporting_damage():
            list_variables = self._identify(file)
            yield list_variables(file), list_variables in (list_v4, list_v5, list_v73)

    def _in_memory(self) -> Variable:
        from .._validation.arrays import as_numbers  # imports Numba, which `--help` must not

        try:
            array = as_numbers(self.path_argument, self.path)
        except InputError as error:
            raise self.error(f"{error.args[2]}, or give the path of {_FORMATS}") from None
        return Variable("", array.shape, array.dtype.name, lambda: array)

    def _open(self) -> IO[bytes]:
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
        except UnreadableError as error:
            raise self.error(str(error)) from None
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
        if head.startswith(_V4_OPENINGS) and not _is_hdf5(file):  # both may open with zeros
            return list_v4
        if head.startswith(b"MATLAB 7.3") or head[124:] in (b"\0\2IM", b"\2\0MI"):
            return list_v73
        if head[124:] in (b"\0\1IM", b"\1\0MI"):
            return list_v5
        if _is_hdf5(file):
            return list_hdf5
        if _TORCH_MAGIC in head:
            raise self.error(FROM_TORCH)
        raise self.error(
            f"it is not {_FORMATS}; save the array with np.save, "
            "or with save -v7 in MATLAB or Octave"
        )

    def _choose(self, variables: list[Variable]) -> Variable:
        """The array of numbers that the user named, by one name or by those of its two parts."""
        if not variables:
            raise self.error("it holds no arrays; save it again")
        names = self.variable
        if isinstance(names, str) and "," in names and not any(find(variables, names)):
            names = [name.strip() for name in names.split(",")]
        if not isinstance(names, list | tuple):
            return self._named(variables, names)
        if len(names) != 2 or names[0] == names[1]:
            advice = "name one variable, or two: the real part and then the imaginary part"
            raise self._variable_error(advice, variables)
        return self._pair(*(self._named(variables, name) for name in names))

    def _named(self, variables: list[Variable], name: Any) -> Variable:
        if name is None:
            matches = [each for each in variables if not each.is_link] or variables
        else:  # HDF5's own tools show a slash before each name
            matches = list(find(variables, str(name).removeprefix("/")))
        if len(matches) != 1:
            if name is None:
                advice = "name the variable to read"
            elif matches:
                advice = "several variables have that name; save the file again"
            elif variables[0].name:
                advice = "no such variable; name one of the file's"
            else:
                holder = "a .npy file" if self.is_on_disk else "an array"
                advice = f"{holder} has no variables; leave this out"
            raise self._variable_error(advice, variables)
        (variable,) = matches
        if variable.read is None or 0 in variable.shape:
            advice = variable.fix
            if members := variable.members():
                advice = f"name one of its fields as the variable. {self._listing(members)}"
            raise self.error(f"found {variable}, where numbers are needed; {advice}")
        return variable

    def _pair(self, real: Variable, imag: Variable) -> Variable:
        def refusal(problem: str) -> InputError:
            advice = f"{problem}; name a real part and then its imaginary part, or one variable"
            return InputError(self.variable_argument, self.variable, advice)

        def read_part(part: Variable) -> np.ndarray:
            assert part.read
            if np.iscomplexobj(values := part.read()) and values.imag.any():
                raise refusal(f"{part.name} is complex already")
            return values.real

        def read() -> np.ndarray:
            return join_parts(read_part(real), read_part(imag))

        if real.shape != imag.shape:
            raise refusal(f"{real} and {imag} differ in shape")
        return replace(real, name=f"{real.name},{imag.name}", kind="complex", read=read)

    def _variable_error(self, advice: str, variables: list[Variable]) -> InputError:
        advice = f"{advice}. {self._listing(variables)}"
        return InputError(self.variable_argument, self.variable, advice)

    def _listing(self, variables: list[Variable]) -> str:
        if not self.is_on_disk:
            return f"The array has shape {variables[0].shape}"
        # Large arrays first, so that a saved workspace does not bury the channel among its scalars.
        ranked = sorted(flatten(variables), key=lambda each: -math.prod(each.shape))
        rest = len(ranked) - _MOST_LISTED
        more = f", and {rest} smaller" if rest > 0 else ""
        return f"The file holds {', '.join(map(str, ranked[:_MOST_LISTED]))}{more}"


def _is_hdf5(file: IO[bytes]) -> bool:
    """Its signature stands at byte 0, or after a block of 512 bytes times a power of two."""
    end = file.seek(0, os.SEEK_END)
    for offset in 0, *(2**power for power in range(9, end.bit_length())):
        file.seek(offset)
        if file.read(4) == b"\x89HDF":
            return True
    return False
