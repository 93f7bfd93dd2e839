"""Arrays and scalars of other libraries, such as JAX, PyTorch, TensorFlow and CuPy."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np

_WAYS: tuple[Callable[[Any], Any], ...] = (
    lambda value: value,
    # PyTorch refuses while a tensor has a gradient, a lazy conjugate, or lives on a GPU.
    lambda value: value.detach().cpu().resolve_conj().resolve_neg(),
    lambda value: value.detach().cpu().float(),  # or while it has a type that NumPy lacks
    lambda value: value.get(),  # CuPy copies from a GPU only when told to
    np.from_dlpack,
)


def _is_array(value: Any) -> bool:
    return hasattr(type(value), "__array__") or hasattr(type(value), "__dlpack__")


def _is_bare_array(value: Any) -> bool:
    """A number with a unit, or a masked one, must not pass for the bare number."""
    return _is_array(value) and not any(hasattr(value, name) for name in ("unit", "units", "mask"))


def to_numpy(value: Any) -> np.ndarray:
    """The value as an array, copied only if need be. What holds no numbers gets dtype `object`."""
    for way in _WAYS if _is_array(value) else _WAYS[:1]:
        with contextlib.suppress(Exception):  # each library refuses in its own way
            array = np.asarray(way(value))
            if array.dtype.kind == "V" and np.can_cast(array.dtype, np.float32):  # bfloat16
                return array.astype(np.float32)
            if not array.dtype.hasobject:
                return array
    return np.empty((), object)


def to_scalar(value: Any) -> Any:
    """The Python value in an array of one element. Anything else is returned as it is."""
    if isinstance(value, np.generic) and value.dtype.kind != "V":
        return value.item()
    if not _is_bare_array(value):
        return value
    array = value if isinstance(value, np.ndarray) else to_numpy(value)
    return array.item() if array.size == 1 and array.item() is not None else value


def to_vector(value: Any) -> Any:
    """An array of numbers as a NumPy vector, also if it is one row or column. Else the value."""
    if _is_bare_array(value) and (array := to_numpy(value)).dtype.kind in "iuf":
        return array.ravel() if array.size in array.shape else value
    return value
