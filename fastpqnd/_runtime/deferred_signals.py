"""Holding Ctrl-C and SIGTERM back until the frames under way have been counted."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any

_DEFAULTS: dict[int, Any] = {
    signal.SIGINT: signal.default_int_handler,
    signal.SIGTERM: signal.SIG_DFL,
}


@contextlib.contextmanager
def deferred_signals() -> Iterator[Callable[[], None]]:
    """Yield a checkpoint that raises KeyboardInterrupt or SystemExit once a signal has come.

    A second signal raises at once. Handlers that the program has set itself are left alone.
    """
    received: list[int] = []
    is_stopping = False

    def checkpoint() -> None:
        nonlocal is_stopping
        if received and not is_stopping:
            is_stopping = True  # so that more signals do not cut the saving short
            raise (
                KeyboardInterrupt if received[0] == signal.SIGINT else SystemExit(128 + received[0])
            )

    def handle(number: int, _: object) -> None:
        received.append(number)
        if len(received) > 1:
            checkpoint()

    is_main = threading.current_thread() is threading.main_thread()
    taken = [n for n, default in _DEFAULTS.items() if is_main and signal.getsignal(n) is default]
    for number in taken:
        signal.signal(number, handle)
    try:
        yield checkpoint
    finally:
        for number in taken:
            signal.signal(number, _DEFAULTS[number])
