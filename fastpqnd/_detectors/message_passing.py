"""The detectors that pass messages, and so know the variance of each estimate."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from .._link.adc import AdcBits, top_level
from .._validation.components import setting
from .._validation.scalars import flag, positive
from .iterative import WATCHED_ITERATIONS, Iterative, check_iterations

if TYPE_CHECKING:
    from ..kernels.compiler.jit import Entry


@dataclass(frozen=True, kw_only=True)
class _MessagePassing(Iterative):
    has_variances: ClassVar = True
    holds_gram: ClassVar = True
    damping: float = setting(0.7, positive(1))

    def scratch_bytes(self, antennas: int, users: int, subcarriers: int, dtype: np.dtype) -> int:
        messages = 2 * antennas * (subcarriers + 16) * dtype.itemsize
        return messages + super().scratch_bytes(antennas, users, subcarriers, dtype)


@dataclass(frozen=True, kw_only=True)
class EP(_MessagePassing):
    r"""`ep`: expectation propagation with the QAM prior, after GEC-SR (arXiv 1803.09190).

    Three steps pass Gaussian beliefs to one another: the quantizer's likelihood, the QAM prior, and
    between them a $K \times K$ solve on each subcarrier, with the precisions $g_x$ and $g_z$:

    $$\hat{x} = (g_x I + g_z \Lambda^H \Lambda)^{-1} (g_x m_x + g_z A^H m_z)$$

    It starts at zero, and keeps one variance for each kind of message, until its last iteration
    gives one for each symbol. Its soft symbols are the unbiased estimates from before the prior. A
    frame's messages take $2NV$ complex numbers. It has not been checked against that paper's text
    or curves.

    Args:
        iterations: The number of rounds.
        damping: After the first round, a message moves only this share of the way to its new value.
            1 is undamped.
        adaptive: Fit the start, the variances and the damping to each frame, which matters with few
            users at a high SNR. Turn it off for the textbook method.

    Examples:
        >>> import fastpqnd as fp
        >>> detector = fp.EP(adaptive=False)
        >>> table = fp.sweep(detector=detector, users=4, subcarriers=32, snr_db=5, max_frames=20)
        >>> print(table.detector[0], f"{table.ber[0]:.2f}")
        ep:adaptive=false 0.02
    """

    name: ClassVar = "ep"
    iterations: int = setting(12, check_iterations)
    adaptive: bool = setting(True, flag)

    def kernel(self) -> "Entry":
        from ..kernels.detectors.ep import ep

        return ep

    def kernel_settings(
        self, antennas: int, users: int, noise_var: float, adc_bits: AdcBits
    ) -> tuple[float, ...]:
        from ..kernels.detectors.ep import EPSettings

        # Damping a coarse ADC's message steadies the whole loop, but a fine one's hardly changes.
        undamped = 1 / top_level(adc_bits) if self.adaptive else 0.0
        return EPSettings(self.iterations, self.damping, self.adaptive, undamped)


@dataclass(frozen=True, kw_only=True)
class GAMP(_MessagePassing):
    """`gamp`: sum-product generalised approximate message passing, with the QAM prior.

    It passes messages between the quantizer's likelihood and the prior as `EP` does, but with no
    solve: each round is one product with $A$ and one with $A^H$. It keeps one variance for all
    samples, whose curvatures it weights by each antenna's power. Its start, soft symbols and memory
    are as in `EP`.

    Args:
        iterations: The number of rounds.
        damping: As in `EP`.

    Examples:
        >>> import fastpqnd as fp
        >>> detector = fp.GAMP(iterations=10)
        >>> table = fp.sweep(detector=detector, users=4, subcarriers=32, snr_db=5, max_frames=20)
        >>> print(table.detector[0], f"{table.ber[0]:.2f}")
        gamp:iterations=10 0.02
    """

    name: ClassVar = "gamp"
    iterations: int = setting(20, check_iterations)
    damping: float = setting(0.5, positive(1))

    def kernel(self) -> "Entry":
        from ..kernels.detectors.gamp import gamp

        return gamp

    def may_diverge(self) -> bool:
        return self.iterations >= WATCHED_ITERATIONS

    def kernel_settings(
        self, antennas: int, users: int, noise_var: float, adc_bits: AdcBits
    ) -> tuple[float, ...]:
        from ..kernels.detectors.gamp import GAMPSettings

        return GAMPSettings(self.iterations, self.damping)
