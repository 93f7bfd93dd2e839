"""Running a driver on several threads without tripping over Numba's threading layers."""

import functools
import math
import multiprocessing
import os
import threading
from typing import Any, NamedTuple

import numba
import numpy as np

from ..kernels.compiler.jit import Driver
from ..kernels.parallel.threads_per_frame import ALONE, FrameThreads, spread
from .cgroups import cpu_limits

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


class Layout(NamedTuple):
    """How threads are used. At most one of the two exceeds 1."""

    workers: int  # frames in flight
    threads_per_frame: int = 1  # threads that share one frame


@functools.cache
def _cpu_quota() -> float:
    return min(cpu_limits(), default=math.inf)


def _allowed_cores() -> float:
    # These make OpenMP pin the calling thread, whose mask then says nothing about the others.
    is_pinned = any(map(os.getenv, ("OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY")))
    if is_pinned or not hasattr(os, "sched_getaffinity"):
        return _cpu_quota()
    return min(len(os.sched_getaffinity(0)), _cpu_quota())


def usable_threads(threads: int | None) -> int:
    """At most `threads`, within Numba's pool, the CPU affinity and a container's quota."""
    if _inherited_pool or threads == 1:
        return 1
    wanted = min(threads, numba.config.NUMBA_NUM_THREADS) if threads else numba.get_num_threads()
    return max(1, round(min(wanted, _allowed_cores())))


def prepare_driver(driver: Driver, dtype: np.dtype, layout: Layout) -> tuple[Any, FrameThreads]:
    """Compile or load what a run with this layout needs."""
    compiled = (driver.serial if layout.workers == 1 else driver.parallel)[dtype]
    if layout.threads_per_frame == 1:
        return compiled, ALONE
    return compiled, FrameThreads(layout.threads_per_frame, spread[np.dtype(np.int64)].address)


def run_driver(driver: Driver, dtype: np.dtype, layout: Layout, *arguments: Any) -> None:
    compiled, frame_threads = prepare_driver(driver, dtype, layout)
    if max(layout) == 1:
        failures = compiled(1, frame_threads, *arguments)
    else:
        with _PARALLEL:
            callers_threads = numba.get_num_threads()
            numba.set_num_threads(max(layout))
            try:
                failures = compiled(layout.workers, frame_threads, *arguments)
            finally:
                numba.set_num_threads(callers_threads)
    if failures:
        raise MemoryError("a worker ran out of memory; use fewer threads, or a smaller link")
