"""The detector that needs no choosing."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from .._link.adc import AdcBits
from .._link.small_frames import is_small, small_frame_bytes
from .._validation.components import setting
from .iterative import Iterative, check_iterations

if TYPE_CHECKING:
    from ..kernels.compiler.jit import Entry

# Complex128 rows for each user, beyond those that `gram_bytes` allows for.
_WIDE_ROWS = 6


@dataclass(frozen=True, kw_only=True)
class Auto(Iterative):
    r"""`auto`: the detector that needs no choosing. It is near the best on nearly any link.

    It passes messages between the ADC's likelihood and the constellation, and decides frame by
    frame how. It starts as undamped `GAMP`, whose estimates $e_t$ should move only as far as their
    variances $v_t$ fall:

    $$\mathrm{E}\,|e_t - e_{t-1}|^2 = v_{t-1} - v_t$$

    If they move farther, or lie farther from the constellation than $v_t$ allows, it starts again
    as a damped `EP`, with a $K \times K$ solve on each subcarrier. It stops once nothing changes,
    but first anneals a frame whose wrong decisions seem locked in. Its soft symbols are unbiased,
    and each has its own variance. A frame's messages take $2NV$ complex numbers.

    A frame of few symbols, as on a single carrier, ends with a search on the exact likelihood.

    Args:
        iterations: The most that a frame may take. Nearly all need far fewer, and `trace` then
            repeats the last.

    Examples:
        >>> import fastpqnd as fp
        >>> table = fp.sweep(detector=fp.Auto(), users=4, subcarriers=32, snr_db=5, max_frames=20)
        >>> print(table.detector[0], f"{table.ber[0]:.2f}")
        auto 0.02
    """

    name: ClassVar = "auto"
    has_variances: ClassVar = True
    holds_gram: ClassVar = True
    iterations: int = setting(200, check_iterations)

    def kernel(self) -> "Entry":
        from ..kernels.detectors.auto.detect import auto

        return auto

    def kernel_for(self, antennas: int, users: int, subcarriers: int) -> "Entry":
        if not is_small(users, subcarriers):
            return self.kernel()
        from ..kernels.detectors.small.detect import auto_small

        return auto_small

    def kernel_settings(
        self, antennas: int, users: int, noise_var: float, adc_bits: AdcBits
    ) -> tuple[float, ...]:
        from ..kernels.detectors.auto.detect import AutoSettings

        return AutoSettings(self.iterations)

    def scratch_bytes(self, antennas: int, users: int, subcarriers: int, dtype: np.dtype) -> int:
        messages = 2 * antennas * (subcarriers + 16) * dtype.itemsize
        beliefs = _WIDE_ROWS * 16 * users * (subcarriers + 16)
        whole = small_frame_bytes(antennas, users, subcarriers)
        return (
            messages + beliefs + whole + super().scratch_bytes(antennas, users, subcarriers, dtype)
        )
