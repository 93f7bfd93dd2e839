"""Running a driver on several threads without tripping over Numba's threading layers."""

import functools
import math
import multiprocessing
import os
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np

from ..kernels.compiler.jit import Driver
from ..kernels.compiler.setup_lock import SETTING_UP
from ..kernels.parallel.threads_per_frame import ALONE, FrameThreads, spread
from .abandonable import call_abandonably, is_any_abandoned
from .cgroups import cpu_limits
from .forks import after_fork
from .unnamed_calls import check_no_stand_in_ran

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


@after_fork
def _note_fork() -> None:
    global _inherited_pool, _PARALLEL
    _inherited_pool, _PARALLEL = _layer_started(), threading.Lock()


@functools.cache
def _start_layer() -> None:
    """Numba asks for the start method of processes as it does so, which would fix it for good."""
    with SETTING_UP:
        start_method = multiprocessing.get_start_method(allow_none=True)
        numba.get_num_threads()
        if start_method is None:
            multiprocessing.set_start_method(None, force=True)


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
    if _PARALLEL.locked() and is_any_abandoned():  # it may hold the pool for a long time yet
        return 1
    _start_layer()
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
    call = functools.partial(compiled, layout.workers, frame_threads, *arguments)
    if max(layout) > 1:
        call = functools.partial(_on_pool, max(layout), call)
    failures = call_abandonably(call)
    check_no_stand_in_ran()
    if failures:
        raise MemoryError("a worker ran out of memory; use fewer threads, or a smaller link")


def _on_pool(threads: int, call: Callable[[], int]) -> int:
    with _PARALLEL:
        callers_threads = numba.get_num_threads()
        numba.set_num_threads(threads)
        try:
            return call()
        finally:
            numba.set_num_threads(callers_threads)
