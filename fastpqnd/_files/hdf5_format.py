"""The datasets of a plain HDF5 file, with their axes as h5py shows them."""

from functools import partial
from typing import IO, Any

import numpy as np

from .variable import Variable, join_parts

# HDF5 writers store a complex number as a pair of fields, under names of their own choice.
_PART_NAMES = (("r", "i"), ("re", "im"), ("real", "imag"))


def list_hdf5(file: IO[bytes]) -> list[Variable]:
    import h5py

    def read(name: str) -> np.ndarray:
        with h5py.File(file) as root:
            return read_dataset(root[name])

    def note(name: str, node: Any) -> None:
        if isinstance(node, h5py.Dataset):
            kind = "text" if h5py.check_string_dtype(node.dtype) else node.dtype.name
            is_readable = holds_numbers(node.dtype) and node.shape is not None
            reader = partial(read, name) if is_readable else None
            variables.append(Variable(name, node.shape or (), kind, reader))

    variables: list[Variable] = []
    with h5py.File(file) as root:
        root.visititems(note)
    return variables


def holds_numbers(dtype: np.dtype) -> bool:
    return dtype.kind in "iufc" or bool(_part_names(dtype))


def read_dataset(dataset: Any) -> np.ndarray:
    array = dataset[...]
    names = _part_names(array.dtype)
    return join_parts(array[names[0]], array[names[1]]) if names else array


def _part_names(dtype: np.dtype) -> tuple[str, ...]:
    """The fields that hold the real and the imaginary part, if the type is such a pair."""
    own = {name.lower(): name for name in dtype.names or ()}
    for pair in _PART_NAMES:
        if own.keys() == set(pair) and all(dtype[own[name]].kind in "iuf" for name in pair):
            return tuple(own[name] for name in pair)
    return ()
