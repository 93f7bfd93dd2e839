"""Rayleigh channels: independent taps, one sample apart, with a power delay profile."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..._errors import InputError
from ..._validation.components import setting
from ..._validation.foreign_arrays import to_numpy
from ..._validation.scalars import real, whole
from .base import Channel
from .tdl import TDLA

# The bound keeps a mistyped count from filling memory before it is compared with V.
_check_taps = whole(1, 10**7)


@dataclass(frozen=True)
class Exponential(Channel):
    """Tap l has a power proportional to exp(−decay · l)."""

    name: ClassVar = "exponential"
    taps: int = setting(8, _check_taps)
    decay: float = setting(1.0, real(0, 1000))

    def relative_powers(self) -> np.ndarray:
        return np.exp(-self.decay * np.arange(self.taps))


@dataclass(frozen=True)
class SDS(Channel):
    """The paper's small delay spread: 8 exponential taps with decay 1."""

    name: ClassVar = "sds"

    def relative_powers(self) -> np.ndarray:
        return Exponential().tap_powers()

    def count_strong_taps(self, subcarriers: int) -> int:
        return 3  # as the paper states; its own rule would count 2


@dataclass(frozen=True)
class LDS(Channel):
    """The paper's large delay spread: the 23 powers of TDL-A as consecutive taps."""

    name: ClassVar = "lds"

    def relative_powers(self) -> np.ndarray:
        return TDLA().relative_powers()


@dataclass(frozen=True)
class Uniform(Channel):
    """Taps of equal power. One tap is flat fading."""

    name: ClassVar = "uniform"
    taps: int = setting(8, _check_taps)

    def relative_powers(self) -> np.ndarray:
        return np.ones(self.taps)


def _check_powers(argument: str, value: Any) -> tuple[float, ...]:
    powers = np.atleast_1d(to_numpy(value))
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

    name: ClassVar = "profile"
    powers: tuple[float, ...] = setting((), _check_powers)

    def relative_powers(self) -> np.ndarray:
        return np.array(self.powers) / max(self.powers)
