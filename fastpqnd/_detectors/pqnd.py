"""The projected quasi-Newton detector's parameters."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from .._checks import decibels, flag, optional, positive, real, whole
from .._settings import setting
from .base import Detector

if TYPE_CHECKING:
    from ..kernels.jit import Entry

# With K ≫ N the rule's N0′ would overflow float32, long after it has ceased to change the result.
_LEAST_DAMPING_SNR_DB = -200


@dataclass(frozen=True, kw_only=True)
class PQND(Detector):
    """The projected quasi-Newton detector of arXiv 2306.04354, with the paper's defaults.

    It starts at MRC and takes `iterations` steps of size `step`. The likelihood assumes an SNR of
    at most `damping_snr_db`, which defaults to damping_offset_db − damping_slope_db·K/N.
    `box_projection` clips to the constellation after each step but the last, and
    `norm_projection` scales the result to unit mean power.
    """

    _name: ClassVar = "pqnd"
    iterations: int = setting(6, whole(1, 10**6))
    step: float = setting(0.7, positive(10))
    damping_snr_db: float | None = setting(None, optional(decibels))
    damping_offset_db: float = setting(20.0, decibels)
    damping_slope_db: float = setting(150.0, real(0, 1e6))
    box_projection: bool = setting(True, flag)
    norm_projection: bool = setting(True, flag)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._refuse_overridden("damping_snr_db", ["damping_offset_db", "damping_slope_db"])

    def _kernel(self) -> "Entry":
        from ..kernels.pqnd import pqnd

        return pqnd

    def _kernel_settings(self, antennas: int, users: int, noise_var: float) -> list[float]:
        snr_db = self.damping_snr_db
        if snr_db is None:
            snr_db = self.damping_offset_db - self.damping_slope_db * users / antennas
        damped = max(noise_var, 10 ** (-max(snr_db, _LEAST_DAMPING_SNR_DB) / 10))
        return [self.iterations, self.step, damped, self.box_projection, self.norm_projection]
