"""Running a driver on several threads without tripping over Numba's threading layers."""

import multiprocessing
import os
import threading
from typing import Any

import numba
import numpy as np

from .kernels.jit import Driver, Entry

# The workqueue layer aborts if two Python threads enter it at once.
_PARALLEL = threading.Lock()


def _layer_started() -> bool:
    try:
        numba.threading_layer()
    except ValueError:
        return False
    return True


# GNU OpenMP kills a child that uses the thread pool of the process it was forked from.
_inherited_pool = _layer_started() and multiprocessing.parent_process() is not None


def _note_fork() -> None:
    global _inherited_pool
    _inherited_pool = _layer_started()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)


def count_workers(threads: int | None, frames: int) -> int:
    """At most `threads`, one per usable core, and one per frame."""
    if _inherited_pool or frames == 1 or threads == 1:
        return 1
    if threads is None:
        return min(numba.get_num_threads(), frames)
    return min(threads, numba.config.NUMBA_NUM_THREADS, frames)


def variant(driver: Driver, workers: int) -> Entry:
    return driver.serial if workers == 1 else driver.parallel


def run(driver: Driver, dtype: np.dtype, workers: int, *arguments: Any) -> None:
    compiled = variant(driver, workers)[dtype]
    if workers == 1:
        failures = compiled(workers, *arguments)
    else:
        with _PARALLEL:
            callers_threads = numba.get_num_threads()
            numba.set_num_threads(workers)
            try:
                failures = compiled(workers, *arguments)
            finally:
                numba.set_num_threads(callers_threads)
    if failures:
        raise MemoryError("a worker ran out of memory; use fewer threads, or a smaller link")
