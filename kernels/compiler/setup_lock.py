"""One lock for work that is done once: importing, compiling, planning and starting threads.

A child that is forked halfway through such work inherits held locks and half-built state, with no
thread to finish the job. So a fork waits for this lock. Being one lock, it has no order to keep.
"""

import logging  # noqa: F401 (the work logs, so its fork hook must come first, and hence run last)
import os
import threading
from typing import Any

SETTING_UP = threading.RLock()

_LOCKS: list[Any] = [SETTING_UP]


def hold_across_forks(lock: Any) -> None:
    """Make forks wait for a library's re-entrant lock too, after they have got ours."""
    with SETTING_UP:
        _LOCKS.append(lock)


def _acquire() -> None:
    for lock in _LOCKS:
        lock.acquire()


def _release() -> None:
    for lock in reversed(_LOCKS):
        lock.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_acquire, after_in_parent=_release, after_in_child=_release)
