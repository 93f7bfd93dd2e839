"""Running kernels on a helper thread, so that the main one can leave them at a signal.

Python handles a signal only between its own instructions, and nothing can stop a kernel. One that
is abandoned runs to the end of its frames in the background, and its results are dropped.
"""

import contextlib
import queue
import threading
from collections.abc import Callable, Iterator
from typing import Any

from .forks import after_fork

# Some systems deliver no signal to a thread that waits without a timeout.
_POLL_SECONDS = 0.1


class _Helper(threading.Thread):
    """One thread serves a whole run, since each new one would start a new pool of Numba's."""

    def __init__(self) -> None:
        super().__init__(name="fastpqnd-kernels", daemon=True)
        self._calls: queue.SimpleQueue[Any] = queue.SimpleQueue()
        # What abandoned a call. Its traceback keeps alive all that the kernel has an address of.
        self.abandoned_by: BaseException | None = None
        self.start()

    def run(self) -> None:
        for function, replies in iter(self._calls.get, None):
            try:
                replies.put((function(), None))
            except BaseException as error:
                replies.put((None, error))
            del function  # frees its arrays before the next call's are made
        self.abandoned_by = None

    def call(self, function: Callable[[], Any]) -> Any:
        replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        reply = None
        try:
            self._calls.put((function, replies))
            while reply is None:
                with contextlib.suppress(queue.Empty):
                    reply = replies.get(timeout=_POLL_SECONDS)
        except BaseException as error:
            self.abandoned_by = error
            raise
        result, failure = reply
        if failure:
            raise failure
        return result

    def retire(self) -> None:
        self._calls.put(None)
        if not self.abandoned_by:
            self.join()


class _Caller(threading.local):
    is_wanted = False
    helper: _Helper | None = None


_state = _Caller()


@after_fork
def _forget_helper() -> None:
    _state.is_wanted, _state.helper = False, None


@contextlib.contextmanager
def abandonable_kernels(is_long: bool = True) -> Iterator[None]:
    """Meanwhile `call_abandonably` uses a helper, if this is the thread that gets signals."""
    if not is_long or _state.is_wanted or threading.current_thread() is not threading.main_thread():
        yield
        return
    _state.is_wanted = True
    try:
        yield
    finally:
        helper, _state.is_wanted, _state.helper = _state.helper, False, None
        if helper:
            helper.retire()


def call_abandonably(function: Callable[[], Any]) -> Any:
    if not _state.is_wanted:
        return function()
    _state.helper = _state.helper or _Helper()
    return _state.helper.call(function)


def is_any_abandoned() -> bool:
    """Whether a kernel that nobody waits for is still running."""
    return any(isinstance(each, _Helper) and each.abandoned_by for each in threading.enumerate())
