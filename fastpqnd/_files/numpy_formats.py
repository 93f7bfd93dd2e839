"""The variables in .npy and .npz files. Arrays of objects are listed, and never unpickled."""

import zipfile
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import IO

import numpy as np
from numpy.lib import format as npy

from .variable import UnreadableError, Variable, as_complex, holds_numbers

_Opener = Callable[[], AbstractContextManager[IO[bytes]]]
FROM_TORCH = (
    "torch.save wrote it, as a pickle, which could run code and so is never opened; in PyTorch, "
    'save the tensor with np.savez("h.npz", H=tensor.numpy(force=True))'
)


def list_npy(file: IO[bytes]) -> list[Variable]:
    return [_describe("", lambda: nullcontext(file))]


def list_npz(file: IO[bytes]) -> list[Variable]:
    archive = zipfile.ZipFile(file)
    if any(name.endswith("/data.pkl") for name in archive.namelist()):
        raise UnreadableError(FROM_TORCH)
    return [
        _describe(member.filename.removesuffix(".npy"), partial(archive.open, member))
        for member in archive.infolist()
        if member.filename.endswith(".npy")
    ]


def _describe(name: str, opener: _Opener) -> Variable:
    with opener() as stream:
        is_first_version = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
    kind = "text" if dtype.kind in "SU" else "structured" if dtype.names else dtype.name
    return Variable(name, shape, kind, partial(_read, opener) if holds_numbers(dtype) else None)


def _read(opener: _Opener) -> np.ndarray:
    with opener() as stream:
        stream.seek(0)
        array = npy.read_array(stream, allow_pickle=False)
        if stream.read(1):  # as after several calls of np.save on one open file
            raise ValueError("more data follows its array")
    return as_complex(array)
