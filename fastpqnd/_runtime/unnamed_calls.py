"""Stand-ins for the kernels that `Detector.calls` does not name, and that are so not compiled.

An error cannot be raised through a kernel. A stand-in notes the call and does nothing, and the
error follows once the driver has returned.
"""

import ctypes
import functools
from typing import Any

_CALLED: set[str] = set()


@functools.cache
def _callback(name: str) -> Any:
    def note() -> bool:
        _CALLED.add(name)
        return True

    # In C, a function may ignore the arguments that it is called with.
    return ctypes.CFUNCTYPE(ctypes.c_bool)(note)


def stand_in(name: str) -> int:
    """Its address."""
    return ctypes.cast(_callback(name), ctypes.c_void_p).value or 0


def check_no_stand_in_ran() -> None:
    if _CALLED:
        names = ", ".join(sorted(_CALLED))
        _CALLED.clear()
        raise RuntimeError(f"a kernel called {names}, which its `calls()` does not name; add it")
