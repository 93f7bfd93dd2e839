"""The delay profile behind a user's responses: independent paths, at any delays.

Whole-sample taps alone would not do, since a delay between samples leaks into nearly all of them.
Nor would the responses' own covariance, which gives away the gains of a few stored frames.
"""

from dataclasses import dataclass

import numpy as np

from ..._runtime.memory_budget import require_memory
from ..guard_band import active_part
from .base import count_strong, count_strong_in_leaky


@dataclass(frozen=True)
class DelayProfile:
    """It stands in for the channel, wherever a statistical model is needed."""

    delays: np.ndarray  # in OFDM symbols, from 0 to 1
    powers: np.ndarray
    floor: float  # the power that is spread evenly over all delays, as measurement noise is
    is_whole: bool  # whether it is one of taps a whole number of samples apart

    def path_responses(self, subcarriers: int, active: int) -> np.ndarray:
        """On the active subcarriers. A floor is a further path for each of them."""
        white = active if self.floor else 0
        size = 4 * 16 * (len(self.delays) + white) * subcarriers
        require_memory(size, "subcarriers", subcarriers, "estimate a shorter channel, or use fewer")
        turns = np.outer(self.delays, active_part(np.fft.fftfreq(subcarriers), active))
        paths = np.sqrt(self.powers)[:, None] * np.exp(-2j * np.pi * subcarriers * turns)
        return np.r_[paths, np.sqrt(self.floor) * np.eye(white, active)]

    def count_strong_taps(self, subcarriers: int) -> int:
        """By the rule of the built-in channels that are like it: those of taps, or the TDLs."""
        if not len(self.delays):  # a floor alone is equal taps
            return 0
        if self.is_whole:
            taps = np.r_[0, np.round(self.delays * subcarriers), subcarriers]
            length = subcarriers + 1 - int(np.diff(taps).max())  # all but the widest gap
            return count_strong(np.pad(self.powers, (0, length - len(self.powers))))
        leaked = np.full(subcarriers, self.floor / subcarriers)
        for delay, power in zip(self.delays, self.powers, strict=True):
            apart = (np.arange(subcarriers) / subcarriers - delay + 0.5) % 1 - 0.5
            leaked += power * np.square(np.sinc(subcarriers * apart) / np.sinc(apart))
        return count_strong_in_leaky(leaked)
