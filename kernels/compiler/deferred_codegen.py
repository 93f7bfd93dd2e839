"""Functions that stay LLVM IR until an entry point links them.

Numba optimises every function and generates its machine code, with that of all its callees, so a
deep call tree is compiled many times over. Doing so only at the entry points halves the wait.
"""

import functools
from collections.abc import Callable
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout  # noqa: SLF001

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Pipeline(Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        # With no machine code to point to, any unique key can stand for the function.
        self.state.targetctx = self.state.targetctx.subtarget(get_executable=lambda *_: object())
        self.state.library = _Library(self.state.targetctx.codegen(), "inner")


class _Inner(CPUDispatcher):
    def add_overload(self, compiled: Any) -> None:
        self.overloads[tuple(compiled.signature.args)] = compiled

    @functools.cached_property
    def _standalone(self) -> Any:
        return numba.jit(**self.targetoptions | {"no_cpython_wrapper": False})(self.py_func)

    def __call__(self, *arguments: Any) -> Any:
        """Tests and benchmarks call from Python, and get a copy that is compiled in full."""
        return self._standalone(*arguments)


def inner(**options: Any) -> Callable[[Any], Any]:
    """A decorator like `numba.njit(**options)`."""
    options |= {"nopython": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return lambda function: _Inner(function, targetoptions=options, pipeline_class=_Pipeline)
