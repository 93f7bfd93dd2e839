"""How kernels are compiled and cached.

Only entry points are cached, each with all that it calls. Numba would notice edits to an entry
point's own file alone, so the cache name carries a digest of every kernel file.
"""

import contextlib
import functools
import gc
import hashlib
import logging
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FunctionType
from typing import Any, NamedTuple

import llvmlite.binding as llvm
import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.errors import NumbaError

from .deferred_codegen import inner
from .setup_lock import SETTING_UP, hold_across_forks

# No fastmath: fused multiply-adds are written out, so every caller rounds the same way.
kernel = inner(error_model="numpy")
# For functions that allocate nothing, and so need no reference counts.
leaf = inner(error_model="numpy", _nrt=False)
# For functions of vectors, which must stay in registers.
inline = inner(error_model="numpy", _nrt=False, forceinline=True)
_for_python = functools.partial(numba.njit, nogil=True, no_cfunc_wrapper=True)

Signature = Callable[[Any], Any]


def reads(element: Any, dimensions: int) -> Any:
    return types.Array(element, dimensions, "C", readonly=True)


def writes(element: Any, dimensions: int) -> Any:
    return types.Array(element, dimensions, "C")


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]


_SOURCES = sorted(Path(__file__).parents[1].rglob("*.py"))
SOURCE_DIGEST = _digest(b"".join(path.read_bytes() for path in _SOURCES).replace(b"\r", b""))
# With the CPU in it, unlike machines that share a folder never share a file.
_DIGEST = _digest(f"{SOURCE_DIGEST} {llvm.get_host_cpu_name()} {numba.config.CPU_NAME}".encode())


@functools.cache
def _say_once(message: str) -> None:
    logging.getLogger("fastpqnd").warning("fastpqnd: %s", message)


class _CompileNotice(event.Listener):
    """Explains the wait. Loading from the cache does not trigger it."""

    def on_start(self, _: event.Event) -> None:
        _say_once("compiling kernels for this machine, which can take a minute ...")

    def on_end(self, _: event.Event) -> None:
        pass


_NOTICE = _CompileNotice()
# The program may be compiling functions of its own, and a child would wait for that for ever.
hold_across_forks(global_compiler_lock)


@contextlib.contextmanager
def _without_collection() -> Iterator[None]:
    """Compiling makes millions of lasting objects, which the collector would search in vain."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class Entry:
    """A kernel that Python can reach: `entry[dtype]` compiles or loads it for that element type."""

    def __init__(self, function: Any, signature: Signature, compiler: Any, **options: bool) -> None:
        self._function = function
        self._signature = signature
        self._compiler = functools.partial(compiler, error_model="numpy", **options)
        self._name = "_".join([function.__name__, *options, _DIGEST])
        self._compiled: dict[np.dtype, Any] = {}

    def __getitem__(self, dtype: np.dtype) -> Any:
        if dtype not in self._compiled:
            if numba.config.DISABLE_JIT:
                raise ImportError("fastpqnd's kernels only run compiled; unset NUMBA_DISABLE_JIT")
            with (
                SETTING_UP,
                event.install_listener("numba:compile", _NOTICE),
                _without_collection(),
            ):
                if dtype not in self._compiled:
                    self._compiled[dtype] = self._compile(dtype)
        return self._compiled[dtype]

    def _compile(self, dtype: np.dtype) -> Any:
        # Numba names cache files after the function, so a renamed copy gets files of its own.
        function = FunctionType(self._function.__code__, self._function.__globals__)
        function.__qualname__ = f"{self._name}_{dtype}"
        signature = self._signature(numba.from_dtype(dtype))
        try:
            return _through_cache(self._compiler(signature, cache=True), function)
        except (RuntimeError, OSError):  # no writable cache folder, or a full disk
            compiled = self._compiler(signature, cache=False)(function)
            _say_once("cannot save the kernels; set NUMBA_CACHE_DIR to a writable folder.")
            return compiled


def _through_cache(compile_or_load: Callable[[Any], Any], function: Any) -> Any:
    try:
        return compile_or_load(function)
    except (NumbaError, OSError):
        raise
    except Exception:  # a file that is cut short or damaged can fail to unpickle in any way
        FunctionCache(function).flush()
        return compile_or_load(function)


class Driver(NamedTuple):
    """A `prange` loop compiled both ways. The serial one never starts a threading layer."""

    serial: Entry
    parallel: Entry


def entry(signature: Signature) -> Callable[[Any], Entry]:
    """Declare a kernel that Python calls. `signature` maps an element type to a Numba signature."""
    return lambda function: Entry(function, signature, _for_python)


def driver(signature: Signature) -> Callable[[Any], Driver]:
    return lambda function: Driver(
        entry(signature)(function), Entry(function, signature, _for_python, parallel=True)
    )


def addressable(signature: Signature, **options: bool) -> Callable[[Any], Entry]:
    """Declare a kernel that other kernels call through its `.address`."""
    return lambda function: Entry(function, signature, numba.cfunc, **options)


def call_address(context: Any, builder: Any, declared: Any, address: Any, values: Any) -> Any:
    """Emit a call to an addressable kernel. llvmlite refuses values that are not as declared."""
    result, *parameters = map(context.get_value_type, (declared.return_type, *declared.args))
    function = builder.inttoptr(address, ir.FunctionType(result, parameters).as_pointer())
    return builder.call(function, values)
