"""The datasets of a plain HDF5 file, with their axes as h5py shows them."""

import operator
import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from .variable import UnreadableError, Variable, as_complex, holds_numbers


def open_hdf5(path: str | Path) -> Any:
    """By path, since only then does HDF5 find the other files that this one refers to."""
    import h5py

    try:
        return h5py.File(path)
    except OSError:  # another program may hold its lock, or the file system may have none
        return h5py.File(path, locking=False)


def list_hdf5(file: IO[bytes]) -> list[Variable]:
    import h5py

    def read(name: str) -> np.ndarray:
        with open_hdf5(file.name) as root:
            return read_dataset(root[name])

    def describe(groups: list[Any], prefix: str, is_linked: bool) -> Iterator[Variable]:
        for key in groups[-1]:
            name, link = prefix + key, groups[-1].get(key, getlink=True)
            is_link = is_linked or not isinstance(link, h5py.HardLink)
            node = _follow(groups[-1], key)
            if node is None:
                target = " in ".join(filter(None, [link.path, getattr(link, "filename", "")]))
                fix = "restore that, or name another variable"
                yield Variable(name, (), f"(a broken link to {target})", None, fix, is_link=True)
            elif isinstance(node, h5py.Group) and node not in groups:
                yield from describe([*groups, node], f"{name}/", is_link)
            elif isinstance(node, h5py.Dataset):
                kind = "text" if h5py.check_string_dtype(node.dtype) else node.dtype.name
                is_readable = holds_numbers(node.dtype) and node.shape is not None
                reader = partial(read, name) if is_readable else None
                if not is_link:
                    is_link = first_names.setdefault(hash(node), name) != name
                yield Variable(name, node.shape or (), kind, reader, is_link=is_link)

    first_names: dict[int, str] = {}
    with open_hdf5(file.name) as root:
        return list(describe([root], "", False))


def _follow(group: Any, name: str) -> Any:
    """What the name leads to, or None."""
    try:
        return group[name]
    except (KeyError, OSError, RuntimeError):
        return None


def read_dataset(dataset: Any) -> np.ndarray:
    _check_parts(dataset)
    return as_complex(dataset[...])


def _check_parts(dataset: Any) -> None:
    """HDF5 reads the missing parts of a virtual dataset as zeros, without a word."""
    if not dataset.is_virtual:
        return
    for part in dataset.virtual_sources():
        file, name = (each.replace("%%", "%") for each in (part.file_name, part.dset_name))
        if "%b" in file + name:  # a numbered series, which ends where its parts do
            continue
        if problem := _problem_of_part(_locate(file, dataset.file.filename), name, part):
            raise UnreadableError(
                f"{dataset.name.lstrip('/')} is a virtual dataset, and its part {name} in {file} "
                f"{problem}; put that file beside this one, or save the whole array in one file"
            )


def _problem_of_part(path: Path | None, name: str, mapping: Any) -> str | None:
    if path is None:
        return "is missing"
    try:
        root = open_hdf5(path)
    except OSError:
        return "cannot be read"
    with root:
        if not hasattr(part := _follow(root, name), "dtype"):
            return "is missing"
        _check_parts(part)
        return None if _covers(part, mapping) else "is too small"


def _covers(part: Any, mapping: Any) -> bool:
    """Whether a part holds all that the virtual dataset takes from it."""
    from h5py import h5s

    taken = mapping.src_space
    if taken.get_select_type() == h5s.SEL_ALL:
        return part.size >= mapping.vspace.get_select_npoints()
    if taken.get_select_type() != h5s.SEL_HYPERSLABS:
        return True
    if taken.is_regular_hyperslab():
        _, _, count, block = taken.get_regular_hyperslab()
        if h5s.UNLIMITED in (*count, *block):  # it takes as much as there is
            return True
    return all(map(operator.lt, taken.get_select_bounds()[1], part.shape))


def _locate(name: str, holder: str) -> Path | None:
    """The file that HDF5 takes a part from: the first of the places where it looks."""
    if name == ".":
        return Path(holder)
    given, beside = Path(name), Path(holder).parent
    prefixes = os.environ.get("HDF5_VDS_PREFIX", "").replace("${ORIGIN}", str(beside))
    folders = [Path(each) for each in prefixes.split(os.pathsep) if each]
    folders += beside, Path(), Path(holder).resolve().parent
    places = [each / (given.name if given.is_absolute() else given) for each in folders]
    return next(filter(Path.is_file, [given, *places] if given.is_absolute() else places), None)
