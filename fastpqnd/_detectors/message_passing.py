"""The detectors that pass messages, and so know the variance of each estimate."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from .._link.adc import AdcBits, top_level
from .._validation.components import setting
from .._validation.scalars import flag, positive
from .iterative import Iterative, check_iterations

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
    """Expectation propagation (GEC-SR, arXiv 1803.09190) with the QAM prior.

    After the first of its `iterations`, each message moves only `damping` of the way to its new
    value; 1 is undamped. `adaptive` fits the start, the variances and the damping to each frame,
    which matters with few users at a high SNR. Turn it off for the textbook method.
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
    """Sum-product GAMP with the QAM prior. `iterations` and `damping` mean what they do in `EP`."""

    name: ClassVar = "gamp"
    iterations: int = setting(20, check_iterations)
    damping: float = setting(0.5, positive(1))

    def kernel(self) -> "Entry":
        from ..kernels.detectors.gamp import gamp

        return gamp

    def kernel_settings(
        self, antennas: int, users: int, noise_var: float, adc_bits: AdcBits
    ) -> tuple[float, ...]:
        from ..kernels.detectors.gamp import GAMPSettings

        return GAMPSettings(self.iterations, self.damping)
