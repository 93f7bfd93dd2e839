"""The variables in MATLAB's three formats: version 4, versions 5 to 7, and version 7.3."""

import io
import math
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import IO, Any

import numpy as np

from .hdf5_format import open_hdf5, read_dataset
from .variable import Variable, holds_numbers, join_elements

# By their codes in versions 5 to 7: the classes of arrays, and the types that store their numbers.
_NUMERIC_CLASSES = {
    6: "double", 7: "single", 8: "int8", 9: "uint8", 10: "int16",
    11: "uint16", 12: "int32", 13: "uint32", 14: "int64", 15: "uint64",
}  # fmt: skip
_CLASSES = {1: "cell", 2: "struct", 4: "char", 5: "sparse", **_NUMERIC_CLASSES}
_STORAGE = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8",
}  # fmt: skip
_MATRIX, _COMPRESSED = 14, 15
_OPAQUE = 17  # the class of strings, tables and other objects, which state no shape
_LOGICAL_FLAG, _COMPLEX_FLAG = 0x200, 0x800
_FILE_HEADER_BYTES = 128
_MOST_HEADER_BYTES = 4096  # of a variable: its flags, shape and name


def list_v4(file: IO[bytes]) -> list[Variable]:
    import scipy.io

    def read(name: str) -> np.ndarray:
        return scipy.io.loadmat(file, variable_names=[name])[name]

    return [
        Variable(name, shape, kind, partial(read, name) if kind == "double" else None)
        for name, shape, kind in scipy.io.whosmat(file)
    ]


def list_v5(file: IO[bytes]) -> list[Variable]:
    """SciPy cannot list a file that holds a MATLAB string, and a damaged file can crash it."""
    order = "<" if file.read(_FILE_HEADER_BYTES).endswith(b"IM") else ">"
    variables, start, end = [], _FILE_HEADER_BYTES, file.seek(0, io.SEEK_END)
    while start < end:
        file.seek(start)
        code, size = np.frombuffer(file.read(8), f"{order}u4").tolist()
        if code not in (_MATRIX, _COMPRESSED) or start + 8 + size > end:
            raise ValueError(f"no whole variable at byte {start}")
        body = partial(_body, file, start + 8, size, order, code == _COMPRESSED)
        variables.append(_describe_v5(body, order))
        start += 8 + size
    # The one without a name holds the insides of objects.
    return [variable for variable in variables if variable.name]


def _body(
    file: IO[bytes], start: int, size: int, order: str, is_compressed: bool, whole: bool
) -> memoryview:
    """A variable's elements: all of them, or at least those of its header."""
    file.seek(start)
    data = file.read(size if whole else min(size, _MOST_HEADER_BYTES))
    if not is_compressed:
        return memoryview(data)
    stream = zlib.decompressobj()
    data = stream.decompress(data)
    # MATLAB leaves some streams without their end, so the variable's own length must tell.
    if whole and not stream.eof and len(data) != 8 + int(np.frombuffer(data[4:8], f"{order}u4")[0]):
        raise ValueError(f"the variable at byte {start - 8} is cut short")
    return memoryview(data)[8:]


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Yield the type and bytes of each element. Up to four bytes may be packed into the tag."""
    while data:
        code, size = np.frombuffer(data[:8], f"{order}u4").tolist()
        if packed := code >> 16:
            yield code & 0xFFFF, data[4 : 4 + packed]
            data = data[8:]
        else:
            yield code, data[8 : 8 + size]
            data = data[8 + size + -size % 8 :]


def _describe_v5(body: Callable[[bool], memoryview], order: str) -> Variable:
    header = (data for _, data in _elements(body(False), order))
    flags = int(np.frombuffer(next(header), f"{order}u4")[0])
    code = flags & 0xFF
    shape = () if code == _OPAQUE else tuple(np.frombuffer(next(header), f"{order}u4").tolist())
    name = bytes(next(header)).decode(errors="replace")
    kind = "logical" if flags & _LOGICAL_FLAG else _CLASSES.get(code, "object")

    def read() -> np.ndarray:
        # MATLAB stores whole numbers in the smallest type that holds them, whatever the class.
        stored = list(_elements(body(True), order))[3:]
        parts = [np.frombuffer(data, order + _STORAGE[storage]) for storage, data in stored]
        if [len(part) for part in parts] != [math.prod(shape)] * (
            2 if flags & _COMPLEX_FLAG else 1
        ):
            raise ValueError(f"the numbers in {name} do not fill its shape")
        return _combine(kind, *parts).reshape(shape, order="F")

    if kind == "struct":
        return Variable(
            name, shape, kind, None, fields=lambda: _fields_v5(body(True), order, shape)
        )
    return Variable(name, shape, kind, read if kind in _NUMERIC_CLASSES.values() else None)


def _fields_v5(body: memoryview, order: str, shape: tuple[int, ...]) -> list[Variable]:
    """After a struct's header come its fields' names, and then each element's fields in turn."""
    padded_length, packed_names, *values = [data for _, data in _elements(body, order)][3:]
    length = int(np.frombuffer(padded_length, f"{order}u4")[0])
    names = np.frombuffer(packed_names, f"S{length}").tolist() if packed_names else []
    if len(values) != len(names) * math.prod(shape):
        raise ValueError("a struct's fields do not fill its shape")

    def describe(name: bytes, data: memoryview) -> Variable:
        field = _describe_v5(lambda _: data, order) if data else Variable("", (), "empty", None)
        return replace(field, name=name.partition(b"\0")[0].decode(errors="replace"))

    return [
        join_elements([describe(name, data) for data in values[index :: len(names)]], shape)
        for index, name in enumerate(names if values else [])
    ]


def _combine(kind: str, real: np.ndarray, imag: np.ndarray | float = 0) -> np.ndarray:
    array = np.empty(real.shape, np.complex64 if kind == "single" else np.complex128)
    array.real, array.imag = real, imag
    return array


def list_v73(file: IO[bytes]) -> list[Variable]:
    """Version 7.3 is HDF5, with every array's axes reversed."""
    with open_hdf5(file.name) as root:
        # Names such as #refs# hold the insides of cells and objects.
        names = [name for name in root if not name.startswith("#")]
        return [_describe_v73(name, root[name]) for name in names]


def _describe_v73(name: str, node: Any) -> Variable:
    import h5py

    # Unlike a path, a reference also finds the elements of a struct array without a search.
    path, reference = node.file.filename, node.ref

    def read() -> np.ndarray:
        with open_hdf5(path) as root:
            return read_dataset(root[reference]).T

    def fields() -> list[Variable]:
        with open_hdf5(path) as root:
            return [_describe_v73(*field) for field in root[reference].items()]

    if hasattr(node, "dtype") and node.dtype == h5py.ref_dtype and "MATLAB_class" not in node.attrs:
        # A field of a struct array, which refers to its value in each element.
        elements = [_describe_v73(name, node.file[each]) for each in node[...].flat]
        return join_elements(elements, node.shape[::-1])
    kind = node.attrs.get("MATLAB_class", "double" if hasattr(node, "dtype") else "struct")
    kind = kind.decode() if isinstance(kind, bytes) else str(kind)
    if not hasattr(node, "dtype"):  # a group
        kind = "sparse" if "MATLAB_sparse" in node.attrs else kind
        return Variable(name, (), kind, None, fields=fields if kind == "struct" else list)
    if node.attrs.get("MATLAB_empty", 0):  # its numbers are only its shape
        return Variable(name, (), "empty", None)
    is_readable = holds_numbers(node.dtype) and kind in _NUMERIC_CLASSES.values()
    return Variable(name, node.shape[::-1], kind, read if is_readable else None)
