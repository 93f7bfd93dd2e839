"""Rayleigh channels: independent taps, one sample apart, with a power delay profile."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ._checks import real, whole
from ._errors import InputError
from ._settings import Component, Registry, setting

# 3GPP TR 38.901, TDL-A, in the table's order.
_TDL_A_POWERS_DB = (
    -13.4, 0, -2.2, -4, -6, -8.2, -9.9, -10.5, -7.5, -15.9, -6.6, -16.7,
    -12.4, -15.2, -10.8, -11.3, -12.7, -16.2, -18.3, -18.9, -16.6, -19.9, -29.7,
)  # fmt: skip

# The bound keeps a mistyped count from filling memory before it is compared with V.
_check_taps = whole(1, 10**7)


@dataclass(frozen=True)
class Channel(Component):
    def _relative_powers(self) -> np.ndarray:
        raise NotImplementedError

    def tap_powers(self) -> np.ndarray:
        """The mean power of each tap: (L,) float64, summing to 1."""
        powers = self._relative_powers()
        return powers / powers.sum()

    def _strong_taps(self) -> int:
        """L_s, the taps above the mean power. The margin keeps rounding from counting equals."""
        powers = self.tap_powers()
        return int(np.count_nonzero(powers * len(powers) > 1 + 1e-9))


@dataclass(frozen=True)
class Exponential(Channel):
    """Tap l has a power proportional to exp(−decay · l)."""

    _name: ClassVar = "exponential"
    taps: int = setting(8, _check_taps)
    decay: float = setting(1.0, real(0, 1000))

    def _relative_powers(self) -> np.ndarray:
        return np.exp(-self.decay * np.arange(self.taps))


@dataclass(frozen=True)
class SDS(Channel):
    """The paper's small delay spread: 8 exponential taps with decay 1."""

    _name: ClassVar = "sds"

    def _relative_powers(self) -> np.ndarray:
        return Exponential().tap_powers()

    def _strong_taps(self) -> int:
        return 3  # as the paper states; its own rule would count 2


@dataclass(frozen=True)
class LDS(Channel):
    """The paper's large delay spread: the 23 powers of TDL-A as consecutive taps."""

    _name: ClassVar = "lds"

    def _relative_powers(self) -> np.ndarray:
        return 10 ** (np.array(_TDL_A_POWERS_DB) / 10)


@dataclass(frozen=True)
class Uniform(Channel):
    """Taps of equal power. One tap is flat fading."""

    _name: ClassVar = "uniform"
    taps: int = setting(8, _check_taps)

    def _relative_powers(self) -> np.ndarray:
        return np.ones(self.taps)


def _check_powers(argument: str, value: Any) -> tuple[float, ...]:
    try:
        powers = np.atleast_1d(value)
    except ValueError:  # ragged
        powers = np.array([])
    is_list = powers.ndim == 1 and powers.dtype.kind in "iuf"
    if not (is_list and np.isfinite(powers).all() and (powers >= 0).all() and powers.any()):
        raise InputError(
            argument,
            value,
            "give one linear (not dB) power per tap, finite, none negative and not all zero, "
            "as in fp.Profile([1, 0.5]) or profile:powers=1/0.5",
        )
    return tuple(powers.astype(float).tolist())


@dataclass(frozen=True)
class Profile(Channel):
    """Your own power delay profile: one linear power per tap, in any scale."""

    _name: ClassVar = "profile"
    powers: tuple[float, ...] = setting((), _check_powers)

    def _relative_powers(self) -> np.ndarray:
        return np.array(self.powers) / max(self.powers)


CHANNELS = Registry[Channel](
    SDS, LDS, Exponential, Uniform, Profile, hint="; wrap tap powers in fp.Profile([...])"
)
