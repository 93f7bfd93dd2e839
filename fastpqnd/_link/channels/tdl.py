"""The tapped delay lines of 3GPP TR 38.901, whose paths fall between the samples."""

import logging
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..._errors import InputError
from ..._validation.components import setting
from ..._validation.scalars import positive
from .base import Channel, count_strong_in_leaky

# Light travels 3 mm in the first, which is no channel's spread, and 30 cm in the second.
_LEAST_NS, _LEAST_USUAL_NS = 0.01, 1
_USUAL_KHZ = (1, 7000)
_IN_KHZ = "it is in kilohertz, so 30,000 Hz or 0.03 MHz is written 30"


def _warn_of_unit(argument: str, value: float, unit: str) -> None:
    logging.getLogger("fastpqnd").warning("fastpqnd: %s=%g is unusual; %s.", argument, value, unit)


def warn_of_unusual_spacing(spacing_khz: float) -> None:
    if not _USUAL_KHZ[0] <= spacing_khz <= _USUAL_KHZ[1]:
        _warn_of_unit("subcarrier_spacing_khz", spacing_khz, _IN_KHZ)


@dataclass(frozen=True)
class TDL(Channel):
    _delays: ClassVar[tuple[float, ...]]  # in units of the RMS delay spread
    _powers_db: ClassVar[tuple[float, ...]]
    has_line_of_sight: ClassVar[bool] = False  # if so, it is the first row
    delay_spread_ns: float = setting(100.0, positive(1e9))
    subcarrier_spacing_khz: float = setting(30.0, positive(1e9))

    def __post_init__(self) -> None:
        super().__post_init__()
        spread, spacing = self.delay_spread_ns, self.subcarrier_spacing_khz
        in_ns = "it is in nanoseconds, so 300 ns, which is 0.3 µs or 3e-7 s, is written 300"
        if spread < _LEAST_NS:
            advice = f"it looks like seconds, but {in_ns}; for flat fading, use uniform:taps=1"
            raise InputError("delay_spread_ns", spread, advice)
        if (longest := self._delays_in_symbols().max()) >= 1:
            if spacing > _USUAL_KHZ[1]:
                raise InputError(
                    "subcarrier_spacing_khz", spacing, f"it looks like Hz, but {_IN_KHZ}"
                )
            raise InputError(
                "delay_spread_ns",
                self.delay_spread_ns,
                f"the last path would come {longest:.3g} symbols late at "
                f"{self.subcarrier_spacing_khz:g} kHz; lower it, or subcarrier_spacing_khz",
            )
        if spread < _LEAST_USUAL_NS:
            _warn_of_unit("delay_spread_ns", spread, in_ns)
        warn_of_unusual_spacing(spacing)

    def relative_powers(self) -> np.ndarray:
        return 10 ** (np.array(self._powers_db) / 10)

    def _delays_in_symbols(self) -> np.ndarray:
        return np.array(self._delays) * (self.delay_spread_ns * self.subcarrier_spacing_khz * 1e-6)

    def path_responses(self, subcarriers: int) -> np.ndarray:
        turns = np.outer(self._delays_in_symbols(), np.fft.fftfreq(subcarriers) * subcarriers)
        return np.sqrt(self.tap_powers())[:, None] * np.exp(-2j * np.pi * turns)

    def tap_count(self) -> int:
        return 0

    def check_subcarriers(self, subcarriers: int) -> None:
        pass

    def count_strong_taps(self, subcarriers: int, active: int | None = None) -> int:
        taps = np.fft.ifft(self.path_responses(subcarriers))
        return count_strong_in_leaky(np.square(abs(taps)).sum(axis=0))


@dataclass(frozen=True)
class TDLA(TDL):
    r"""`tdl-a`: the tapped delay line A of 3GPP TR 38.901, with no line of sight.

    Each path keeps its exact delay $\tau_l$, and has a Rayleigh gain $h_l$. At the offset $f$ from
    DC,

    $$\Lambda(f) = \sum_l h_l \, e^{-j 2\pi f \tau_l}.$$

    The cyclic prefix is taken to cover every path. One that is a whole symbol late is refused.

    Args:
        delay_spread_ns: The RMS delay spread, in ns. Below 1 it gets a warning, and below 0.01 it
            is refused, as being in seconds.
        subcarrier_spacing_khz: The spacing of the subcarriers, in kHz. Outside 1 to 7000 it gets a
            warning.

    Examples:
        >>> import fastpqnd as fp
        >>> link = fp.Link(channel=fp.TDLA(delay_spread_ns=300))
        >>> print(link.channel, link.channel.tap_powers().shape)
        tdl-a:delay_spread_ns=300 (23,)
    """

    name: ClassVar = "tdl-a"
    _delays: ClassVar = (
        0, 0.3819, 0.4025, 0.5868, 0.461, 0.5375, 0.6708, 0.575, 0.7618, 1.5375, 1.8978, 2.2242,
        2.1718, 2.4942, 2.5119, 3.0582, 4.081, 4.4579, 4.5695, 4.7966, 5.0066, 5.3043, 9.6586,
    )  # fmt: skip
    _powers_db: ClassVar = (
        -13.4, 0, -2.2, -4, -6, -8.2, -9.9, -10.5, -7.5, -15.9, -6.6, -16.7, -12.4, -15.2,
        -10.8, -11.3, -12.7, -16.2, -18.3, -18.9, -16.6, -19.9, -29.7,
    )  # fmt: skip


@dataclass(frozen=True)
class TDLB(TDL):
    """`tdl-b`: the tapped delay line B of 3GPP TR 38.901, with no line of sight.

    Its formula and parameters are those of `TDLA`.

    Examples:
        >>> import fastpqnd as fp
        >>> channel = fp.TDLB(subcarrier_spacing_khz=15)
        >>> print(channel, channel.tap_powers().shape)
        tdl-b:subcarrier_spacing_khz=15 (23,)
    """

    name: ClassVar = "tdl-b"
    _delays: ClassVar = (
        0, 0.1072, 0.2155, 0.2095, 0.287, 0.2986, 0.3752, 0.5055, 0.3681, 0.3697, 0.57, 0.5283,
        1.1021, 1.2756, 1.5474, 1.7842, 2.0169, 2.8294, 3.0219, 3.6187, 4.1067, 4.279, 4.7834,
    )  # fmt: skip
    _powers_db: ClassVar = (
        0, -2.2, -4, -3.2, -9.8, -1.2, -3.4, -5.2, -7.6, -3, -8.9, -9, -4.8, -5.7, -7.5, -1.9,
        -7.6, -12.2, -9.8, -11.4, -14.9, -9.2, -11.3,
    )  # fmt: skip


@dataclass(frozen=True)
class TDLC(TDL):
    """`tdl-c`: the tapped delay line C of 3GPP TR 38.901, with no line of sight.

    Its formula and parameters are those of `TDLA`.

    Examples:
        >>> import fastpqnd as fp
        >>> channel = fp.TDLC(subcarrier_spacing_khz=15)
        >>> print(channel, channel.tap_powers().shape)
        tdl-c:subcarrier_spacing_khz=15 (24,)
    """

    name: ClassVar = "tdl-c"
    _delays: ClassVar = (
        0, 0.2099, 0.2219, 0.2329, 0.2176, 0.6366, 0.6448, 0.656, 0.6584, 0.7935, 0.8213,
        0.9336, 1.2285, 1.3083, 2.1704, 2.7105, 4.2589, 4.6003, 5.4902, 5.6077, 6.3065, 6.6374,
        7.0427, 8.6523,
    )  # fmt: skip
    _powers_db: ClassVar = (
        -4.4, -1.2, -3.5, -5.2, -2.5, 0, -2.2, -3.9, -7.4, -7.1, -10.7, -11.1, -5.1, -6.8, -8.7,
        -13.2, -13.9, -13.9, -15.8, -17.1, -16, -15.7, -21.6, -22.8,
    )  # fmt: skip


@dataclass(frozen=True)
class TDLD(TDL):
    """`tdl-d`: the tapped delay line D of 3GPP TR 38.901, with a line of sight.

    Its formula and parameters are those of `TDLA`, but the first path has a fixed magnitude, which
    gives the first tap a Rice factor of 13.3 dB. The standard's table has no geometry, so that
    path's phase is independent for each antenna and user, and users stay uncorrelated.

    Examples:
        >>> import fastpqnd as fp
        >>> fp.TDLD().tap_powers()[:2].round(3)
        array([0.888, 0.042])
    """

    name: ClassVar = "tdl-d"
    has_line_of_sight: ClassVar = True
    _delays: ClassVar = (
        0, 0, 0.035, 0.612, 1.363, 1.405, 1.804, 2.596, 1.775, 4.042, 7.937, 9.424, 9.708,
        12.525,
    )  # fmt: skip
    _powers_db: ClassVar = (
        -0.2, -13.5, -18.8, -21, -22.8, -17.9, -20.1, -21.9, -22.9, -27.8, -23.6, -24.8, -30,
        -27.7,
    )  # fmt: skip


@dataclass(frozen=True)
class TDLE(TDL):
    """`tdl-e`: the tapped delay line E of 3GPP TR 38.901, with a line of sight.

    It is like `TDLD`, with a Rice factor of 22 dB in the first tap.

    Examples:
        >>> import fastpqnd as fp
        >>> fp.TDLE().tap_powers()[:2].round(3)
        array([0.894, 0.006])
    """

    name: ClassVar = "tdl-e"
    has_line_of_sight: ClassVar = True
    _delays: ClassVar = (
        0, 0, 0.5133, 0.544, 0.563, 0.544, 0.7112, 1.9092, 1.9293, 1.9589, 2.6426, 3.7136,
        5.4524, 12.0034, 20.6519,
    )  # fmt: skip
    _powers_db: ClassVar = (
        -0.03, -22.03, -15.8, -18.1, -19.8, -22.9, -22.4, -18.6, -20.8, -22.6, -22.3, -25.6,
        -20.2, -29.8, -29.2,
    )  # fmt: skip
