"""What a link asks of a channel. The defaults are those of taps one sample apart."""

import functools
from dataclasses import dataclass

import numpy as np

from ..._errors import InputError
from ..._validation.components import Component
from ..guard_band import active_indices
from .modes import leading_modes

_COUNTED_POWER = 0.99


@dataclass(frozen=True)
class Channel(Component):
    def relative_powers(self) -> np.ndarray:
        raise NotImplementedError

    def profile(self, antennas: int, users: int, subcarriers: int) -> "Channel":
        """What the methods below are asked of on such a link, if this cannot answer them."""
        return self

    def tap_powers(self) -> np.ndarray:
        """The mean power of each tap: (L,) float64, summing to 1."""
        powers = self.relative_powers()
        return powers / powers.sum()

    def count_strong_taps(self, subcarriers: int, active: int | None = None) -> int:
        """L_s, for the rule of pseudo-random quantization."""
        return count_strong(self.tap_powers())

    def path_responses(self, subcarriers: int) -> np.ndarray:
        """(L, V) responses, whose sum with CN(0, 1) weights has the channel's covariance."""
        powers = self.tap_powers()
        taps = np.flatnonzero(powers)
        turns = np.outer(taps, np.arange(subcarriers)) / subcarriers
        return np.sqrt(powers[taps])[:, None] * np.exp(-2j * np.pi * turns)

    def prior_modes(self, subcarriers: int, active: int) -> np.ndarray:
        """The fewest (R, V_a) such rows, on the active subcarriers."""
        paths = self.path_responses(subcarriers)
        return leading_modes(paths[:, active_indices(active, subcarriers)])

    def tap_count(self) -> int:
        """L, or zero if the channel is not one of taps one sample apart."""
        return self._length()

    def check_subcarriers(self, subcarriers: int) -> None:
        if (taps := self._length()) > subcarriers:
            raise InputError(
                "subcarriers",
                subcarriers,
                f"fewer than the {taps} taps of channel '{self}'; "
                f"use at least {taps} subcarriers, or a shorter channel",
            )

    def _length(self) -> int:
        return _profile_length(self)

    def check_link(self, antennas: int, users: int, subcarriers: int, active: int) -> None:
        self.check_subcarriers(subcarriers)


@functools.lru_cache(maxsize=16)
def _profile_length(channel: Channel) -> int:
    return len(channel.relative_powers())


def count_strong(powers: np.ndarray) -> int:
    """The taps above the mean power. The margin keeps rounding from counting equals."""
    return int(np.count_nonzero(powers > powers.mean() * (1 + 1e-9)))


def count_strong_in_leaky(powers: np.ndarray) -> int:
    """For a profile with no length of its own, such as one that leaks into all V taps."""
    falling = np.sort(powers)[::-1]
    counted = np.searchsorted(falling.cumsum(), _COUNTED_POWER * powers.sum()) + 1
    return max(1, count_strong(falling[:counted]))
