"""A built-in profile with a Rician line of sight, as the channel estimators see it."""

from dataclasses import dataclass

import numpy as np

from .base import Channel


def power_shares(rician_k_db: float | None) -> tuple[float, float]:
    """Of the scattered taps, and of the line of sight."""
    factor = 0.0 if rician_k_db is None else 10 ** (rician_k_db / 10)
    return 1 / (1 + factor), factor / (1 + factor)


@dataclass(frozen=True)
class WithLineOfSight(Channel):
    scattering: Channel
    rician_k_db: float

    def __post_init__(self) -> None:
        pass

    def __str__(self) -> str:
        return str(self.scattering)

    def tap_count(self) -> int:
        return self.scattering.tap_count()

    def count_strong_taps(self, subcarriers: int, active: int | None = None) -> int:
        return self.scattering.count_strong_taps(subcarriers, active)

    def path_responses(self, subcarriers: int) -> np.ndarray:
        scattered, direct = np.sqrt(power_shares(self.rician_k_db))
        paths = scattered * self.scattering.path_responses(subcarriers)
        return np.r_[paths, np.full((1, subcarriers), direct)]
