"""Keeping Python's own locks from hanging a child that is forked while another thread calls us."""

import functools
import importlib
import os
import sys
import threading
import time
from collections.abc import Callable

from ..kernels.compiler.setup_lock import SETTING_UP, hold_across_forks

# What we import on first use, which may be on any thread.
_LAZY_PACKAGES = {"fastpqnd", "h5py", "psutil", "scipy", "threadpoolctl"}
_MOST_IMPORT_SECONDS = 30


def after_fork(action: Callable[[], None]) -> Callable[[], None]:
    """Have every forked child call `action` first."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=action)
    return action


def _is_another_thread_importing() -> bool:
    locks = getattr(getattr(importlib, "_bootstrap", None), "_module_locks", {})
    return any(
        name.partition(".")[0] in _LAZY_PACKAGES
        and getattr(lock(), "owner", None) not in (None, threading.get_ident())
        for name, lock in list(locks.items())
    )


class _Imports:
    """Stands for the locks of modules, which a child would find held by a thread that it lacks."""

    def acquire(self) -> None:
        deadline = time.monotonic() + _MOST_IMPORT_SECONDS
        while _is_another_thread_importing() and time.monotonic() < deadline:
            SETTING_UP.release()  # the import may need it
            try:
                time.sleep(0.01)
            finally:
                SETTING_UP.acquire()

    def release(self) -> None:
        pass


hold_across_forks(_Imports())


def _renew_locks_of_cached_properties() -> None:
    for name, module in list(sys.modules.items()):
        if name.startswith("fastpqnd."):
            for cls in (each for each in vars(module).values() if isinstance(each, type)):
                for member in vars(cls).values():
                    if type(member) is functools.cached_property:
                        vars(member)["lock"] = threading.RLock()


if sys.version_info < (3, 12):  # until then, all instances of a class share one
    after_fork(_renew_locks_of_cached_properties)
