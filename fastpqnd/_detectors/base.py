"""What `detect` and `sweep` ask of a detector."""

import contextlib
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from .._link.adc import AdcBits
from .._runtime.memory_budget import gram_bytes, scratch_bytes
from .._validation.components import Component

if TYPE_CHECKING:
    from ..kernels.compiler.jit import Entry
    from .batch import Batch


@dataclass(frozen=True)
class Detector(Component):
    # Whether its time goes into passes over the antennas, which several threads can share.
    splits: ClassVar[bool] = True
    # Whether its kernel takes a stack of symbols, given a row of settings for each.
    stacks: ClassVar[bool] = False
    # Whether its kernel gives the variance of each estimate.
    has_variances: ClassVar[bool] = False
    # Whether it needs room for ΛᴴΛ, and for scratch in float64.
    holds_gram: ClassVar[bool] = False

    def calls(self) -> frozenset[str]:
        """The kernels of the channel's form and of the ADC that it calls. Only these compile."""
        passes = {"pack", "split", "multiply", "add_adjoint", "merge", "score", "rescale"}
        return frozenset(passes | ({"gram", "antenna_powers"} if self.holds_gram else set()))

    def kernel(self) -> "Entry":
        """The kernel, of `detector_signature`. Import it in here, to keep `--help` quick."""
        raise NotImplementedError

    def kernel_for(self, antennas: int, users: int, subcarriers: int) -> "Entry":
        """The kernel that runs on frames of this shape. One that never runs is never compiled."""
        return self.kernel()

    def kernel_settings(
        self, antennas: int, users: int, noise_var: float, adc_bits: AdcBits
    ) -> tuple[float, ...]:
        """The named tuple that the kernel reads back with `read_settings`."""
        return ()

    def scratch_bytes(self, antennas: int, users: int, subcarriers: int, dtype: np.dtype) -> int:
        gram = gram_bytes(users, subcarriers) if self.holds_gram else 0
        return gram + scratch_bytes(users, subcarriers, dtype)

    def may_diverge(self) -> bool:
        """Whether a sweep watches its last iterates, and warns if they swing."""
        return False

    def running(self) -> contextlib.AbstractContextManager:
        """What must hold while the kernel runs."""
        return contextlib.nullcontext()

    def check_size(self, antennas: int, users: int) -> None:
        """Refuse a link that the detector cannot serve."""

    def check_adc(self, adc_bits: AdcBits) -> None:
        """Refuse a resolution that the detector cannot be told of."""

    def check_response(self, batch: "Batch", threads: int | None) -> None:
        """Refuse a user's response that the detector cannot serve."""
