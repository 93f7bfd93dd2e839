"""How the converters' thresholds are chosen."""

import math
from dataclasses import dataclass
from typing import ClassVar, Protocol

from .._validation.components import Component, Registry, setting
from .._validation.scalars import MAX_VARIANCE, decibels, optional, real, whole
from .adc import AdcBits, fineness
from .channels import Channel


class _Link(Protocol):
    """What thresholds may depend on."""

    @property
    def antennas(self) -> int: ...
    @property
    def users(self) -> int: ...
    @property
    def subcarriers(self) -> int: ...
    @property
    def active_count(self) -> int: ...
    @property
    def profile(self) -> Channel: ...
    @property
    def noise_var(self) -> float: ...
    @property
    def adc_bits(self) -> AdcBits: ...


@dataclass(frozen=True)
class Quantizer(Component):
    def threshold_var(self, link: _Link) -> float:
        raise NotImplementedError


@dataclass(frozen=True)
class ZTQ(Quantizer):
    r"""`ztq`: zero-threshold quantization, the usual kind. Every threshold is $\tau = 0$.

    Examples:
        >>> import fastpqnd as fp
        >>> fp.Link(quantizer=fp.ZTQ()).threshold_var
        0.0
    """

    name: ClassVar = "ztq"

    def threshold_var(self, link: _Link) -> float:
        return 0.0


@dataclass(frozen=True, kw_only=True)
class PRQ(Quantizer):
    r"""`prq`: pseudo-random quantization, with a known random threshold at each antenna.

    The thresholds are $\tau \sim CN(0, \sigma^2)$, and new in every frame. They take over from the
    noise as a dither above the SNR $\rho$, in dB, and below it they are zero:

    $$\sigma^2 = \max(0, 10^{-\rho/10} - N_0), \qquad \rho = a K^2 + L_s - b \log_2 N + c$$

    Each ADC bit after the first halves $\sigma$, and an ideal ADC has none, unless `variance` is
    given.

    Args:
        variance: Sets $\sigma^2$, at every SNR.
        threshold_snr_db: Sets $\rho$.
        strong_taps: $L_s$. By default it counts the channel's taps above the mean power: 7 for
            `lds`, and 0 for `uniform`; `sds` has the paper's 3. Paths between samples leak into
            every tap, so for TDL channels it counts among the strongest taps that hold 99% of the
            power, and is at least 1. A loaded channel's fitted profile, of taps or of paths, goes
            by the same rules.
        user_weight: $a$. This and the next two default to the paper's fit.
        antenna_weight: $b$.
        offset_db: $c$.

    Examples:
        >>> import fastpqnd as fp
        >>> [round(fp.Link(quantizer=fp.PRQ(), snr_db=snr).threshold_var, 2) for snr in (0, 5, 30)]
        [0.0, 0.66, 0.98]
    """

    name: ClassVar = "prq"
    variance: float | None = setting(None, optional(real(0, MAX_VARIANCE)))
    threshold_snr_db: float | None = setting(None, optional(decibels))
    strong_taps: int | None = setting(None, optional(whole(0)))
    user_weight: float = setting(0.15, real(0, 100))
    antenna_weight: float = setting(2.5, real(0, 100))
    offset_db: float = setting(14.0, decibels)

    def __post_init__(self) -> None:
        super().__post_init__()
        rule = ["strong_taps", "user_weight", "antenna_weight", "offset_db"]
        self._refuse_overridden("variance", ["threshold_snr_db", *rule])
        self._refuse_overridden("threshold_snr_db", rule)

    def threshold_var(self, link: _Link) -> float:
        if self.variance is not None:
            return self.variance
        snr_db = self._rule_db(link) if self.threshold_snr_db is None else self.threshold_snr_db
        return (
            max(0.0, 10 ** (-max(snr_db, -200) / 10) - link.noise_var)
            / fineness(link.adc_bits) ** 2
        )

    def _rule_db(self, link: _Link) -> float:
        strong_taps = self.strong_taps
        if strong_taps is None:
            strong_taps = link.profile.count_strong_taps(link.subcarriers, link.active_count)
        return (
            self.user_weight * link.users**2
            + strong_taps
            - self.antenna_weight * math.log2(link.antennas)
            + self.offset_db
        )


QUANTIZERS = Registry[Quantizer](ZTQ, PRQ)
