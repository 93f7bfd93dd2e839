"""Expectation maximisation, exact and inexact."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from .._link.adc import AdcBits, fineness
from .._validation.components import setting
from .._validation.scalars import decibels, flag, optional
from .iterative import Projected, check_iterations

if TYPE_CHECKING:
    from ..kernels.compiler.jit import Entry

# That of 8 bits. A smaller N0′ would gain nothing, and be too weak a ridge for a singular ΛᴴΛ.
_MOST_FINENESS = 128


@dataclass(frozen=True, kw_only=True)
class _Maximising(Projected):
    holds_gram: ClassVar = True
    # The damping SNR for one user and one bit. An M step moves by about √N0′ times the density of
    # the ADC's boundaries, so less damping is slower.
    _snr_db: ClassVar[float]
    damping_snr_db: float | None = setting(None, optional(decibels))

    def _damping_snr_db(self, users: int, adc_bits: AdcBits) -> float:
        closer = min(fineness(adc_bits), _MOST_FINENESS)
        rule = self._snr_db - 10 * math.log10(users) + 20 * math.log10(closer)
        return rule if self.damping_snr_db is None else self.damping_snr_db


@dataclass(frozen=True, kw_only=True)
class EM(_Maximising):
    r"""`em`: expectation maximisation, whose M step is regularised least squares.

    $$\hat{y} = Ax + \sqrt{N_0'/2} \, s, \qquad
    x \leftarrow (\Lambda^H \Lambda + N_0' I)^{-1} A^H \hat{y}$$

    It has the start, the score $s$ and the damped noise $N_0'$ of `PQND`.

    Args:
        iterations: The number of steps.
        box_projection: As in `PQND`, but off.
        norm_projection: As in `PQND`.
        damping_snr_db: $\rho_d$. It defaults to $14 - 10 \log_{10} K$, plus 6 dB for each ADC bit
            from the second to the eighth.

    Examples:
        >>> import fastpqnd as fp
        >>> detector = fp.EM(iterations=20)
        >>> table = fp.sweep(detector=detector, users=4, subcarriers=32, snr_db=5, max_frames=20)
        >>> print(table.detector[0], f"{table.ber[0]:.2f}")
        em:iterations=20 0.03
    """

    name: ClassVar = "em"
    _snr_db: ClassVar = 14
    iterations: int = setting(50, check_iterations)
    box_projection: bool = setting(False, flag)

    def kernel(self) -> "Entry":
        from ..kernels.detectors.em import em

        return em

    def kernel_settings(
        self, antennas: int, users: int, noise_var: float, adc_bits: AdcBits
    ) -> tuple[float, ...]:
        return self.ascent_settings(1.0, noise_var, self._damping_snr_db(users, adc_bits))


@dataclass(frozen=True, kw_only=True)
class IEM(_Maximising):
    r"""`iem`: inexact EM with Nesterov's extrapolation, after arXiv 2210.03888.

    Its E step is that of `EM`. Its M step is a fixed number of projected gradient steps within the
    constellation's square, each scaled by the row sums of $|\Lambda^H \Lambda|$. It has not been
    checked against that paper's text or curves.

    Args:
        iterations: The number of E and M steps.
        box_projection: As in `PQND`.
        norm_projection: As in `PQND`.
        damping_snr_db: $\rho_d$. It defaults to $18 - 10 \log_{10} K$, and rises with the ADC's
            bits as in `EM`.
        inner_iterations: The gradient steps in each M step.

    Examples:
        >>> import fastpqnd as fp
        >>> detector = fp.IEM(inner_iterations=6)
        >>> table = fp.sweep(detector=detector, users=4, subcarriers=32, snr_db=5, max_frames=20)
        >>> print(table.detector[0], f"{table.ber[0]:.2f}")
        iem:inner_iterations=6 0.02
    """

    name: ClassVar = "iem"
    _snr_db: ClassVar = 18
    iterations: int = setting(20, check_iterations)
    inner_iterations: int = setting(3, check_iterations)

    def kernel(self) -> "Entry":
        from ..kernels.detectors.em import iem

        return iem

    def kernel_settings(
        self, antennas: int, users: int, noise_var: float, adc_bits: AdcBits
    ) -> tuple[float, ...]:
        snr_db = self._damping_snr_db(users, adc_bits)
        return self.ascent_settings(1.0, noise_var, snr_db, inner_iterations=self.inner_iterations)
