"""What the header of a file says about one of its variables."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

# Writers store a complex number as a pair of fields, under names of their own choice.
_PART_NAMES = (("r", "i"), ("re", "im"), ("real", "imag"), ("i", "q"))


class UnreadableError(ValueError):
    """A sound file cannot give its numbers. Whoever catches this knows the argument."""


@dataclass(frozen=True)
class Variable:
    name: str  # empty for the one array of a .npy file
    shape: tuple[int, ...]  # as the program that saved it shows it
    kind: str  # its NumPy dtype, or its MATLAB class
    # None unless it is a dense array of numbers. It works while the file is open.
    read: Callable[[], np.ndarray] | None
    fix: str = "save the numbers as a dense array, in a variable of their own"  # if it has no read
    # A MATLAB struct's fields, by their own names. Listing them may decompress the whole struct.
    fields: Callable[[], list["Variable"]] = list
    struct_axes: int = 0  # how many of its last axes are those of the struct arrays around it
    is_link: bool = False  # an HDF5 link, or a dataset's second name

    def __str__(self) -> str:
        shape = str(self.shape) if self.shape or self.read else ""
        parts = [self.name, shape, "" if self.read else self.kind]
        return " ".join(part for part in parts if part)

    def members(self) -> list["Variable"]:
        """Its fields, by their full names, such as `site.H`."""
        return [replace(field, name=f"{self.name}.{field.name}") for field in self.fields()]


def find(variables: list[Variable], name: str) -> Iterator[Variable]:
    """The variables and fields of this name. Only the structs on the way to it are opened."""
    for variable in variables:
        if variable.name == name:
            yield variable
        elif name.startswith(f"{variable.name}."):
            yield from find(variable.members(), name)


def flatten(variables: list[Variable]) -> list[Variable]:
    """The variables, with each struct replaced by its fields."""
    return [leaf for each in variables for leaf in flatten(each.members()) or [each]]


def join_elements(elements: list[Variable], shape: tuple[int, ...]) -> Variable:
    """One field of all elements of a struct array, which are in MATLAB's order, as one array.

    The struct array's axes, without those of size 1, follow the field's own.
    """
    first, added = elements[0], tuple(size for size in shape if size > 1)
    if not added:
        return first
    if any((each.shape, each.kind) != (first.shape, first.kind) for each in elements):
        return Variable(first.name, (), "of varying size or class", None)
    readers = [each.read for each in elements if each.read]

    def read() -> np.ndarray:
        stacked = np.stack([read() for read in readers], axis=-1)
        return stacked.reshape(first.shape + added, order="F")

    def fields() -> list[Variable]:
        each_ones = [{field.name: field for field in each.fields()} for each in elements]
        shared = [name for name in each_ones[0] if all(name in own for own in each_ones)]
        return [join_elements([own[name] for own in each_ones], shape) for name in shared]

    return replace(
        first,
        shape=first.shape + added,
        read=read if len(readers) == len(elements) else None,
        fields=fields,
        struct_axes=first.struct_axes + len(added),
    )


def join_parts(real: np.ndarray, imag: np.ndarray) -> np.ndarray:
    """A complex array, in single precision if both parts are."""
    is_single = all(part.dtype.kind == "f" and part.itemsize <= 4 for part in (real, imag))
    array = np.empty(real.shape, np.complex64 if is_single else np.complex128)
    array.real, array.imag = real, imag
    return array


def holds_numbers(dtype: np.dtype) -> bool:
    return dtype.kind in "iufc" or bool(_part_names(dtype))


def as_complex(array: np.ndarray) -> np.ndarray:
    """Join pairs of fields, and leave plain numbers as they are."""
    names = _part_names(array.dtype)
    return join_parts(array[names[0]], array[names[1]]) if names else array


def _part_names(dtype: np.dtype) -> tuple[str, ...]:
    """The fields that hold the real and the imaginary part, if the type is such a pair."""
    own = {name.lower(): name for name in dtype.names or ()}
    for pair in _PART_NAMES:
        if own.keys() == set(pair) and all(dtype[own[name]].kind in "iuf" for name in pair):
            return tuple(own[name] for name in pair)
    return ()
