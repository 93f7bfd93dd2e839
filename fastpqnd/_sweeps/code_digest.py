"""A digest of what a user's detector does, so that an edited one never resumes old counts.

It follows the detector's code to the user's other code and to the values that those read. Comments
and layout do not count, and nor does state: whatever the detector itself changes as it runs.
"""

import argparse
import contextlib
import dataclasses
import dis
import functools
import inspect
import sys
import zlib
from collections.abc import Iterator
from types import CodeType, FunctionType, SimpleNamespace
from typing import Any

import numpy as np

from .._runtime.user_modules import LIBRARY_FOLDERS
from .released_forms import as_released

_CONSTANTS = (bool, int, float, complex, str, bytes, range, type(None))
_METHODS = ("__init__", "__post_init__", "__call__")
_DEEPEST = 20
# By label and place: what was there before a sweep changed it, or "" if nothing was.
_STATE: dict[tuple[str, str], str] = {}


def fingerprint(label: str, function: Any, unborn: frozenset[str] = frozenset()) -> str:
    """With `unborn`, the digest that it had before our objects gained those attributes."""
    state = {place: first for (owner, place), first in _STATE.items() if owner == label}
    places = _survey(function, unborn) | state
    return _checksum("|".join(f"{place}={text}" for place, text in sorted(places.items()) if text))


@contextlib.contextmanager
def noting_state(label: str, function: Any) -> Iterator[None]:
    """Keep what changes meanwhile, such as a log, out of this process's later digests."""
    before = _survey(function)
    try:
        yield
    finally:
        after = _survey(function)
        for place in before.keys() | after.keys():
            if before.get(place) != after.get(place):
                _STATE.setdefault((label, place), before.get(place, ""))


def _checksum(data: str | bytes) -> str:
    return f"x{zlib.crc32(data.encode(errors='replace') if isinstance(data, str) else data):08x}"


def _survey(function: Any, unborn: frozenset[str] = frozenset()) -> dict[str, str]:
    inner = function
    while isinstance(inner, functools.partial):
        inner = inner.func
    package = str(getattr(inner, "__module__", "")).partition(".")[0]
    return dict(_Walk(package, unborn).describe(function, "", 0))


class _Walk:
    def __init__(self, package: str, unborn: frozenset[str]) -> None:
        self._package, self._unborn = package, unborn
        self._seen: dict[int, Any] = {}  # holds the objects, so that no id is used again

    def describe(self, value: Any, place: str, depth: int) -> Iterator[tuple[str, str]]:
        """Yield a text for each named place within the value."""
        if isinstance(value, _CONSTANTS):
            yield place, repr(value)
        elif isinstance(value, list | tuple | set | frozenset) and depth < _DEEPEST:
            texts = [str(list(self.describe(each, "", depth + 1))) for each in value]
            yield place, _checksum(str(texts if isinstance(value, list | tuple) else sorted(texts)))
        elif hasattr(type(value), "__array__"):
            yield place, _describe_array(value)
        elif id(value) not in self._seen and depth < _DEEPEST:
            self._seen[id(value)] = value
            for name, part in self._parts(value).items():
                if isinstance(name, (*_CONSTANTS, tuple)):
                    yield from self.describe(part, f"{place}/{name!r}", depth + 1)

    def _is_users(self, module_name: Any) -> bool:
        package = str(module_name).partition(".")[0]
        if package == "fastpqnd" or package in sys.stdlib_module_names:
            return False
        file = getattr(sys.modules.get(module_name), "__file__", None)
        return package == self._package or not str(file).startswith(LIBRARY_FOLDERS)

    def _parts(self, value: Any) -> dict[Any, Any]:
        if isinstance(value, dict):
            return dict(value)
        if isinstance(value, CodeType):
            return {"code": (value.co_code, value.co_names, value.co_consts)}
        if isinstance(value, functools.partial):
            return {"function": value.func, "arguments": value.args, "keywords": value.keywords}
        if isinstance(value, property | staticmethod | classmethod):
            return {"function": value.fget if isinstance(value, property) else value.__func__}
        if inspect.ismethod(value):
            return {"function": value.__func__, "self": value.__self__}
        if inspect.ismodule(value):
            return {"name": value.__name__}
        if isinstance(value, FunctionType | type) and self._is_users(value.__module__):
            return _class_parts(value) if isinstance(value, type) else self._function_parts(value)
        if isinstance(value, FunctionType | type | np.ufunc) or inspect.isbuiltin(value):
            return {"name": value.__name__}
        if "__wrapped__" in getattr(value, "__dict__", ()):  # jitted or cached
            return {"function": value.__wrapped__}
        is_record = isinstance(value, SimpleNamespace | argparse.Namespace)
        if is_record or dataclasses.is_dataclass(value) or self._is_users(type(value).__module__):
            return {
                "class": type(value),
                **as_released(value, _attributes(value), self._unborn),
            }
        return {"name": type(value).__name__}

    def _function_parts(self, function: FunctionType) -> dict[str, Any]:
        code = function.__code__
        read = sorted(_names(code, "LOAD_GLOBAL") & function.__globals__.keys())
        outer = {name: function.__globals__[name] for name in read}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # not yet assigned
                outer[name] = cell.cell_contents
        attributes = sorted(_names(code, "LOAD_ATTR", "LOAD_METHOD"))
        for name, module in list(outer.items()):
            if inspect.ismodule(module) and self._is_users(module.__name__):
                outer[name] = {each: vars(module).get(each) for each in attributes}
        for name in _names(code, "STORE_GLOBAL", "STORE_DEREF"):
            outer.pop(name, None)
        return {
            ".code": code,
            ".defaults": (function.__defaults__, function.__kwdefaults__),
            **outer,
        }


def _describe_array(value: Any) -> str:
    with contextlib.suppress(Exception):  # each array library refuses in its own way
        if not (array := np.asarray(value)).dtype.hasobject:
            return f"{array.shape} {_checksum(array.tobytes())}"
    return type(value).__name__


def _class_parts(cls: type) -> dict[str, Any]:
    own = {n: v for n, v in vars(cls).items() if n in _METHODS or not n.startswith("__")}
    return {".bases": cls.__bases__, **own}


def _attributes(instance: Any) -> dict[str, Any]:
    slots = dict(inspect.getmembers_static(type(instance), inspect.ismemberdescriptor))
    return {name: getattr(instance, name, None) for name in slots} | getattr(
        instance, "__dict__", {}
    )


def _names(code: CodeType, *operations: str) -> set[str]:
    """The names that the code, or code nested in it, applies these operations to."""
    own = {each.argval for each in dis.get_instructions(code) if each.opname in operations}
    nested = (each for each in code.co_consts if isinstance(each, CodeType))
    return own.union(*(_names(each, *operations) for each in nested))
