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
    r"""`1box`: projected gradient ascent (arXiv 2009.02068), the paper's first-order benchmark.

    $$x \leftarrow x + \alpha \, A^H s$$

    With one bit the score is $s = r \odot \varphi(u)$. The default step is chosen to be safe, not
    best. The tests find it stable over 30 iterations for $N$ from 32 to 4096 and $K$ up to 16 and
    $N/4$, on `sds`, `lds` and flat fading. Flat fading with few users sets that limit, and other
    links bear a longer step.

    Args:
        iterations: The number of steps.
        box_projection: As in `PQND`.
        norm_projection: As in `PQND`.
        start: `"mrc"` or `"zero"`.
        step: $\alpha$, up to 10. With one bit it defaults to $\sqrt{K} / ((1.5 + 2.5/K) N + 25K)$.
            Each further bit halves that, down to $\sqrt{N_0'/2} / (1.5 (\sqrt{N} + \sqrt{K})^2)$.
        damping_snr_db: $\rho_d$, as in `PQND`.

    Examples:
        >>> import fastpqnd as fp
        >>> detector = fp.OneBox(step=0.007)
        >>> table = fp.sweep(detector=detector, users=4, subcarriers=32, snr_db=5, max_frames=20)
        >>> print(table.detector[0], f"{table.ber[0]:.2f}")
        1box:step=0.007 0.03
    """

    name: ClassVar = "1box"
    stacks: ClassVar = True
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
