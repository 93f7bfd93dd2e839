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
    r"""`exponential`: Rayleigh taps one sample apart, with powers $p_l \propto e^{-\mu l}$.

    Args:
        taps: Their number, $L$.
        decay: $\mu$, up to 1000.

    Examples:
        >>> import fastpqnd as fp
        >>> fp.Exponential(taps=3, decay=0.5).tap_powers().round(2)
        array([0.51, 0.31, 0.19])
    """

    name: ClassVar = "exponential"
    taps: int = setting(8, _check_taps)
    decay: float = setting(1.0, real(0, 1000))

    def relative_powers(self) -> np.ndarray:
        return np.exp(-self.decay * np.arange(self.taps))


@dataclass(frozen=True)
class SDS(Channel):
    r"""`sds`: the paper's small delay spread, 8 Rayleigh taps with powers $p_l \propto e^{-l}$.

    Every channel has `tap_powers()`, the mean powers of its taps or paths: `(L,)` float64, with a
    sum of 1. Each antenna and user fades independently.

    Examples:
        >>> import fastpqnd as fp
        >>> fp.SDS().tap_powers()[:4].round(2)
        array([0.63, 0.23, 0.09, 0.03])
    """

    name: ClassVar = "sds"

    def relative_powers(self) -> np.ndarray:
        return Exponential().tap_powers()

    def count_strong_taps(self, subcarriers: int, active: int | None = None) -> int:
        return 3  # as the paper states; its own rule would count 2


@dataclass(frozen=True)
class LDS(Channel):
    """`lds`: the paper's large delay spread, 23 Rayleigh taps one sample apart.

    Their powers are those of TDL-A in 3GPP TR 38.901, in the order of its table.

    Examples:
        >>> import fastpqnd as fp
        >>> fp.LDS().tap_powers()[:4].round(2)
        array([0.01, 0.29, 0.17, 0.11])
    """

    name: ClassVar = "lds"

    def relative_powers(self) -> np.ndarray:
        return TDLA().relative_powers()


@dataclass(frozen=True)
class Uniform(Channel):
    """`uniform`: Rayleigh taps one sample apart, with equal powers $p_l = 1/L$.

    Args:
        taps: Their number, $L$. One tap is flat fading.

    Examples:
        >>> import fastpqnd as fp
        >>> fp.Uniform(taps=4).tap_powers()
        array([0.25, 0.25, 0.25, 0.25])
    """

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
    """`profile`: Rayleigh taps one sample apart, with a power delay profile of your own.

    Args:
        powers: `(L,)` linear powers, not dB, in any scale.

    Examples:
        >>> import fastpqnd as fp
        >>> channel = fp.Profile([6, 3, 0, 1])
        >>> print(channel, channel.tap_powers())
        profile:powers=6/3/0/1 [0.6 0.3 0.  0.1]
    """

    name: ClassVar = "profile"
    powers: tuple[float, ...] = setting((), _check_powers)

    def relative_powers(self) -> np.ndarray:
        return np.array(self.powers) / max(self.powers)
