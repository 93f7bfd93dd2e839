"""How much memory there is, and whether a job fits in it."""

import numpy as np

from .._errors import InputError
from .cgroups import memory_limits

# Asking the system takes longer than a small detection does.
_ALWAYS_FITS = 2**25


def available_bytes() -> int:
    import psutil  # only large jobs pay for this

    in_use = psutil.Process().memory_info().rss
    headroom = [max(limit - in_use, 0) for limit in memory_limits()]
    return min([psutil.virtual_memory().available, *headroom])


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
