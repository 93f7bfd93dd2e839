"""1BOX, the paper's first-order benchmark."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from .._link.adc import AdcBits, fineness
from .._validation.components import setting
from .._validation.scalars import choice, decibels, optional
from .iterative import Projected, check_step, damped_noise

if TYPE_CHECKING:
    from ..kernels.compiler.jit import Entry


def _stable_step(antennas: int, users: int, deviation: float, adc_bits: AdcBits) -> float:
    # With one bit the curvature grows as N/√K. The constants keep clear of measured divergence.
    # Few users in flat fading need the 2.5/K: a weak sample is then weak at every antenna.
    one_bit = math.sqrt(users) / ((1.5 + 2.5 / users) * antennas + 25 * users)
    # Each further bit about doubles it, up to an ideal ADC's: the top eigenvalue of ΛᴴΛ, over σ.
    ideal = deviation / (1.5 * (math.sqrt(antennas) + math.sqrt(users)) ** 2)
    return max(one_bit / fineness(adc_bits), min(ideal, one_bit))


@dataclass(frozen=True, kw_only=True)
class OneBox(Projected):
    """1BOX (arXiv 2009.02068): projected gradient ascent, x ← x + step·Aᴴs.

    With one bit the score s is r ⊙ φ(u), and `step` defaults to √K/((1.5 + 2.5/K)·N + 25K). Each
    further bit halves that, down to √(N0′/2)/(1.5·(√N + √K)²). `start` is `"mrc"` or `"zero"`.
    The other parameters are as in `PQND`.
    """

    name: ClassVar = "1box"
    start: str = setting("mrc", choice("mrc", "zero"))
    step: float | None = setting(None, optional(check_step))
    damping_snr_db: float = setting(15.0, decibels)

    def kernel(self) -> "Entry":
        from ..kernels.detectors.onebox import onebox

        return onebox

    def kernel_settings(
        self, antennas: int, users: int, noise_var: float, adc_bits: AdcBits
    ) -> tuple[float, ...]:
        deviation = math.sqrt(damped_noise(noise_var, self.damping_snr_db) / 2)
        step = self.step or _stable_step(antennas, users, deviation, adc_bits)
        is_mrc = self.start == "mrc"
        return self.ascent_settings(step, noise_var, self.damping_snr_db, starts_at_mrc=is_mrc)
