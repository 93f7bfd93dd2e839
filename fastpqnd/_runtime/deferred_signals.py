"""Holding Ctrl-C and SIGTERM back until the frames under way have been counted."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Any

from .abandonable import abandonable_kernels
from .forks import after_fork

_DEFAULTS: dict[int, Any] = {
    signal.SIGINT: signal.default_int_handler,
    signal.SIGTERM: signal.SIG_DFL,
}


class _Signals(threading.local):
    """Only the main thread gets any, so a sweep on another never stops for them."""

    received: tuple[int, ...] = ()
    has_raised = False


_signals = _Signals()


def stop_requested() -> bool:
    return bool(_signals.received)


def checkpoint() -> None:
    """Raise KeyboardInterrupt or SystemExit if a signal has been held back."""
    if _signals.received and not _signals.has_raised:
        _signals.has_raised = True  # so that more signals do not cut the saving short
        first = _signals.received[0]
        raise KeyboardInterrupt if first == signal.SIGINT else SystemExit(128 + first)


def _handle(number: int, _: object) -> None:
    _signals.received += (number,)
    if len(_signals.received) > 1:
        checkpoint()


@contextlib.contextmanager
def deferred_signals() -> Iterator[None]:
    """Hold a signal back until the next `checkpoint`. A second raises at once, even in a kernel.

    Handlers that the program has set itself are left alone.
    """
    is_main = threading.current_thread() is threading.main_thread()
    taken = [n for n, default in _DEFAULTS.items() if is_main and signal.getsignal(n) is default]
    for number in taken:
        signal.signal(number, _handle)
    try:
        with abandonable_kernels():
            yield
    finally:
        if taken:
            _give_signals_back()


@after_fork
def _give_signals_back() -> None:
    """A child never reaches a checkpoint, so a pool that a detector made could not be ended."""
    for number, default in _DEFAULTS.items():
        if signal.getsignal(number) is _handle:
            signal.signal(number, default)
    _signals.received, _signals.has_raised = (), False
