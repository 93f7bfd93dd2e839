"""Guard bands: of V subcarriers in FFT order, only the V_a nearest DC carry symbols."""

from typing import Any

import numpy as np

from .._errors import InputError
from .._validation.scalars import whole


def check_count(argument: str, value: Any) -> int | None:
    is_all = value is None or (isinstance(value, str) and value.strip().lower() == "all")
    return None if is_all else whole(1)(argument, value)


def check_active(value: Any, subcarriers: int) -> int:
    """Return V_a, which is V for None and for "all"."""
    active = check_count("active_subcarriers", value) or subcarriers
    if active > subcarriers:
        advice = f"more than the {subcarriers} subcarriers; use at most that many, or 'all'"
        raise InputError("active_subcarriers", value, advice)
    return active


def guard_band(active: int, subcarriers: int) -> slice:
    """An even V_a has one more subcarrier below DC than above."""
    return slice((active + 1) // 2, subcarriers - active // 2)


def active_indices(active: int, subcarriers: int) -> np.ndarray:
    guard = guard_band(active, subcarriers)
    return np.r_[: guard.start, guard.stop : subcarriers]


def active_part(array: np.ndarray, active: int) -> np.ndarray:
    """Drop the guard band from the last axis."""
    subcarriers = array.shape[-1]
    return array if active == subcarriers else array.take(active_indices(active, subcarriers), -1)
