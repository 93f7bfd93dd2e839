"""The guard band: the subcarriers farthest from DC, which carry zero."""

import numpy as np

from ..compiler.jit import leaf
from .frame import Frame, frame_shape


@leaf
def active_subcarrier(frame: Frame, index: int) -> int:
    """Where the active subcarrier with that index lies, in FFT order."""
    is_negative = index >= (frame.active + 1) // 2
    return index + is_negative * (frame.received.shape[1] - frame.active)


@leaf
def clear_guard(frame: Frame, rows: np.ndarray) -> None:
    """Zero the guard band of (K, V) scratch, and its padding, whatever they have come to hold."""
    subcarriers = frame.received.shape[1]
    for k in range(len(rows)):
        for v in range((frame.active + 1) // 2, subcarriers - frame.active // 2):
            rows[k, v] = 0
        for v in range(subcarriers, rows.shape[1]):
            rows[k, v] = 0


@leaf
def signal_power(frame: Frame) -> float:
    """The mean of |Ax|² on a channel of unit power."""
    _, users, subcarriers = frame_shape(frame)
    return users * frame.active / subcarriers
