"""The parameters that the iterative detectors share."""

from dataclasses import dataclass

from .._link.adc import AdcBits
from .._validation.components import setting
from .._validation.scalars import decibels, flag, optional, positive, real, whole
from .base import Detector

# With fewer, the steps that a sweep would watch for divergence are still those of the start.
WATCHED_ITERATIONS = 4
check_step, check_iterations = positive(10), whole(1, 10**6)
# A rule's N0′ would leave float32's range, long after it has ceased to change the result.
_MOST_DECIBELS = 200
# Far beyond the input's own spread, σ leaves a clipped sample's score whole and shrinks all the
# others, so the steps run away. One bit is safe from that, since it clips every sample.
_MOST_MULTI_BIT_LOAD = 0.25


def damped_noise(noise_var: float, damping_snr_db: float) -> float:
    """N0′, the noise that the likelihood assumes."""
    return max(noise_var, 10 ** (-min(max(damping_snr_db, -_MOST_DECIBELS), _MOST_DECIBELS) / 10))


@dataclass(frozen=True, kw_only=True)
class Iterative(Detector):
    """A detector whose iterates can be traced."""

    iterations: int = setting(6, check_iterations)


@dataclass(frozen=True, kw_only=True)
class Projected(Iterative):
    """Climbs the log-likelihood from a start, as `kernels/detectors/ascent.py` does."""

    box_projection: bool = setting(True, flag)
    norm_projection: bool = setting(True, flag)

    def ascent_settings(
        self, step: float, noise_var: float, damping_snr_db: float, **others: int
    ) -> tuple[float, ...]:
        from ..kernels.detectors.ascent import AscentSettings

        damped = damped_noise(noise_var, damping_snr_db)
        projections = self.box_projection, self.norm_projection
        return AscentSettings(self.iterations, step, damped, *projections, noise_var, **others)


@dataclass(frozen=True, kw_only=True)
class SecondOrder(Projected):
    """Newton's method and its approximations, which the paper damps by one rule."""

    step: float = setting(0.7, check_step)
    damping_snr_db: float | None = setting(None, optional(decibels))
    damping_offset_db: float = setting(20.0, decibels)
    damping_slope_db: float = setting(150.0, real(0, 1e6))

    def __post_init__(self) -> None:
        super().__post_init__()
        self._refuse_overridden("damping_snr_db", ["damping_offset_db", "damping_slope_db"])

    def kernel_settings(
        self, antennas: int, users: int, noise_var: float, adc_bits: AdcBits
    ) -> tuple[float, ...]:
        snr_db = self.damping_snr_db
        if snr_db is None:
            counted = users if adc_bits == 1 else min(users, _MOST_MULTI_BIT_LOAD * antennas)
            snr_db = self.damping_offset_db - self.damping_slope_db * counted / antennas
        return self.ascent_settings(self.step, noise_var, snr_db)
