"""Holding BLAS to one thread, since a threaded solve would round by the thread count."""

import contextlib
import functools
import threading
from collections.abc import Iterator
from typing import Any

# The thread count is global, so runs that change it take turns.
_CHANGING = threading.RLock()


@functools.cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401 (loads the BLAS that Numba calls)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextlib.contextmanager
def single_threaded_blas() -> Iterator[None]:
    with _CHANGING, _thread_pools().limit(limits=1, user_api="blas"):
        yield
