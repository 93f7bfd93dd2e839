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


@dataclass(frozen=True, kw_only=True)
class OneBox(Projected):
    """1BOX (arXiv 2009.02068): projected gradient ascent, x ← x + step·Aᴴs.

    With one bit the score s is r ⊙ φ(u), and `step` defaults to √K/((1.5 + 2.5/K)·N + 25K). Each
    further bit halves the √K, down to √(N0′/2). `start` is `"mrc"` or `"zero"`. The other
    parameters are as in `PQND`.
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
        # Each antenna's curvature is 1/√K for each boundary in reach, but never more than 1/σ.
        deviation = math.sqrt(damped_noise(noise_var, self.damping_snr_db) / 2)
        reach = max(math.sqrt(users) / fineness(adc_bits), min(deviation, math.sqrt(users)))
        # The constants keep clear of where divergence was measured.
        # Few users in flat fading need the 2.5/K: a weak sample is then weak at every antenna.
        step = self.step or reach / ((1.5 + 2.5 / users) * antennas + 25 * users)
        is_mrc = self.start == "mrc"
        return self.ascent_settings(step, noise_var, self.damping_snr_db, starts_at_mrc=is_mrc)
