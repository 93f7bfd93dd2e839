"""Ending the command's own process at a second signal, whatever its main thread is stuck in."""

import os
import signal
import threading
import time

from .output import INTERRUPTED, fail

# A sweep needs a fraction of this to save and stop by itself.
_GRACE_SECONDS = 1.5


def start_watchdog() -> None:
    """Python notes each signal in a pipe at once, also while a kernel or the compiler runs."""
    if os.name == "posix":
        notes, sink = os.pipe()
        os.set_blocking(sink, False)
        signal.set_wakeup_fd(sink, warn_on_full_buffer=False)
        threading.Thread(target=_watch, args=[notes], name="fastpqnd-watchdog", daemon=True).start()


def _watch(notes: int) -> None:
    first, _ = (os.read(notes, 1)[0] for _ in range(2))
    time.sleep(_GRACE_SECONDS)
    status = 128 + first
    try:
        fail("interrupted" if status == INTERRUPTED else "terminated", status)
    finally:
        os._exit(status)
