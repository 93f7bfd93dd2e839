"""How much memory there is, and whether a job fits in it."""

import contextlib
import contextvars
import math
from collections.abc import Iterator

import numpy as np

from .._errors import InputError
from .cgroups import memory_headrooms

# Asking the system takes longer than a small detection does.
_ALWAYS_FITS = 2**25
_CEILING = contextvars.ContextVar("ceiling", default=(math.inf, 1.0))


@contextlib.contextmanager
def memory_ceiling(process_bytes: float, share: float = 1) -> Iterator[None]:
    """Meanwhile the process may reach that size, and this thread take a share of what is left."""
    token = _CEILING.set((process_bytes, share))
    try:
        yield
    finally:
        _CEILING.reset(token)


def available_bytes() -> int:
    import psutil  # only large jobs pay for this

    in_use = psutil.Process().memory_info().rss
    ceiling, share = _CEILING.get()
    free = min(psutil.virtual_memory().available, ceiling - in_use, *memory_headrooms(in_use))
    return max(0, int(share * free))


def scratch_bytes(users: int, subcarriers: int, dtype: np.dtype) -> int:
    """An upper estimate of one worker's scratch and the FFT plans, for drawing or for PQND."""
    return (8 * users + 40) * (subcarriers + 16) * dtype.itemsize


def gram_bytes(users: int, subcarriers: int) -> int:
    """What a detector adds to that, if it solves with ΛᴴΛ or works in float64."""
    return 16 * users * (users + 11) * (subcarriers + 32)


def format_bytes(size: float) -> str:
    for unit in "MiB", "GiB", "TiB":
        if size < 1000 * 2**20:
            return f"{size / 2**20:.3g} {unit}"
        size /= 1024
    return f"{size / 2**20:.3g} PiB"


def require_memory(size: int, argument: str, value: object, fix: str, copies: int = 1) -> int:
    """Refuse a size that does not fit. Return how many of up to `copies` fit side by side."""
    if size * copies <= _ALWAYS_FITS:
        return copies
    available = available_bytes()
    if size > available:
        need = f"needs {format_bytes(size)} of memory, but {format_bytes(available)} is available"
        raise InputError(argument, value, f"{need}; {fix}")
    # Extra copies only buy speed, so they leave room for everything else.
    return max(1, min(copies, int(0.8 * available / size)))
