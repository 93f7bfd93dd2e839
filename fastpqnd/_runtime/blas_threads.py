"""Holding BLAS to one thread, since a threaded solve would round by the thread count."""

import contextlib
import functools
import threading
from collections.abc import Iterator
from typing import Any

from ..kernels.compiler.setup_lock import SETTING_UP
from .forks import after_fork

# The thread count is global, so runs that change it take turns.
_CHANGING = threading.RLock()
_limits: list[Any] = []  # those in force, the outermost first


@functools.cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401 (loads the BLAS that Numba calls)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextlib.contextmanager
def single_threaded_blas() -> Iterator[None]:
    with _CHANGING:
        with SETTING_UP:
            _limits.append(limit := _thread_pools().limit(limits=1, user_api="blas"))
        try:
            yield
        finally:
            limit.restore_original_limits()
            del _limits[-1:]


@after_fork
def _undo_the_parents_run() -> None:
    """Its thread is not in the child, to release the lock and give BLAS its threads back."""
    global _CHANGING
    _CHANGING = threading.RLock()
    while _limits:
        _limits.pop().restore_original_limits()
