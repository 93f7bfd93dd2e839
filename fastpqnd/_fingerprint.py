"""A digest of what a user's function does, so that edited code never resumes old counts."""

import contextlib
import dis
import functools
import inspect
import zlib
from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import Any

import numpy as np

_CONSTANTS = (bool, int, float, complex, str, bytes, type(None), np.generic)


def fingerprint(function: Any) -> str:
    """Covers its code, the constants that it reads, and the functions of its module that it names.

    Comments and layout do not count. Lists, dicts and arrays do not either, since they may be
    logs or scratch that change as it runs.
    """
    text = "|".join(_describe(function, module=None, seen=set()))
    return f"x{zlib.crc32(text.encode(errors='replace')):08x}"


def _describe(value: Any, module: str | None, seen: set[int]) -> Iterator[str]:
    if isinstance(value, _CONSTANTS):
        yield repr(value)
    elif isinstance(value, frozenset):
        yield from sorted(map(repr, value))
    elif isinstance(value, tuple):
        for part in value:
            yield from _describe(part, module, seen)
    elif id(value) not in seen:
        seen.add(id(value))
        if isinstance(value, FunctionType):
            module = module or value.__module__
        yield from _describe(_parts(value, module), module, seen)


def _parts(value: Any, module: str | None) -> tuple[Any, ...]:
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, value.co_consts
    if isinstance(value, functools.partial):
        return value.func, value.args, *sorted(value.keywords.items())
    if inspect.ismethod(value):
        return value.__func__, *_attributes(value.__self__, value.__func__)
    if isinstance(value, FunctionType):
        return _function_parts(value) if value.__module__ == module else (value.__qualname__,)
    if inspect.isclass(value) or inspect.ismodule(value):
        return (value.__name__,)
    if "__wrapped__" in getattr(value, "__dict__", ()):  # jitted or cached
        return (value.__wrapped__,)
    call = inspect.getattr_static(value, "__call__", None)
    if not isinstance(call, FunctionType):
        call = None
    return call, *_attributes(value, call)


def _attributes(instance: Any, method: Any) -> list[tuple[str, Any]]:
    """An object's settings are its public attributes, but for those that the method assigns."""
    state = _names(method.__code__, "STORE_ATTR") if isinstance(method, FunctionType) else set()
    items = getattr(instance, "__dict__", {}).items()
    return sorted(item for item in items if item[0][:1] != "_" and item[0] not in state)


def _names(code: CodeType, *operations: str) -> set[str]:
    """The names that the code, or code nested in it, applies these operations to."""
    own = {each.argval for each in dis.get_instructions(code) if each.opname in operations}
    nested = (each for each in code.co_consts if isinstance(each, CodeType))
    return own.union(*(_names(each, *operations) for each in nested))


def _function_parts(function: FunctionType) -> tuple[Any, ...]:
    code = function.__code__
    outer = {name: function.__globals__.get(name) for name in _names(code, "LOAD_GLOBAL")}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # not yet assigned
            outer[name] = cell.cell_contents
    # What it assigns to is its state, such as a count of calls.
    state = _names(code, "STORE_GLOBAL", "STORE_DEREF")
    settings = (outer[name] for name in sorted(outer.keys() - state))
    return code, function.__defaults__, *sorted((function.__kwdefaults__ or {}).items()), *settings
