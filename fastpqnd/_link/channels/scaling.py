"""The powers of a user's channel: measuring, checking and normalizing them."""

import itertools
from collections.abc import Callable

import numpy as np

from ..._errors import InputError
from ..guard_band import active_part

Refusal = Callable[[str], InputError]  # makes the error for a piece of advice

# The powers of a user that float32 can simulate as they are, and that float64 can normalise.
_USABLE_POWERS, _MEASURABLE_POWERS = (1e-24, 1e24), (1e-300, 1e300)
_GAINS_AT_ONCE = 2**18


def user_powers(gains: np.ndarray, has_taps: bool) -> np.ndarray:
    """Each user's mean power per antenna and subcarrier, (F, K), from complex128 gains.

    A subcarrier that is zero throughout is a guard band, and does not count.
    """
    subcarriers = 1 if has_taps else max(np.count_nonzero(gains.any(axis=(0, 1, 2))), 1)
    # Plain sums, unlike BLAS and einsum, round alike on every processor, as the digest must.
    with np.errstate(over="ignore"):
        energies = np.square(gains.view(np.float64)).sum(axis=3).sum(axis=1)
    return energies / (gains.shape[1] * subcarriers)


def active_powers(gains: np.ndarray, has_taps: bool, subcarriers: int, active: int) -> np.ndarray:
    """Each user's mean power per antenna and active subcarrier, (F, K)."""
    energies = np.zeros(gains.shape[::2])
    step = max(1, _GAINS_AT_ONCE // (gains.shape[2] * subcarriers))
    for frame, first in itertools.product(range(len(gains)), range(0, gains.shape[1], step)):
        some = gains[frame, first : first + step]
        response = active_part(np.fft.fft(some, subcarriers) if has_taps else some, active)
        with np.errstate(over="ignore"):
            energies[frame] += np.square(response.view(np.float64)).sum(axis=2).sum(axis=0)
    return energies / (gains.shape[1] * active)


def check_powers(
    refuse: Refusal,
    powers: np.ndarray,
    limits: tuple[float, float] = _MEASURABLE_POWERS,
    fix: str = "rescale it",
) -> None:
    if (bad := (powers < limits[0]) | (powers > limits[1])).any():
        frame, user = np.argwhere(bad)[0]
        power = powers[frame, user]
        advice = f"that is out of range, so {fix}" if power else "drop that user or that frame"
        raise refuse(
            f"user {user} has a power of {power:.3g} in frame {frame} (counting from 0); {advice}"
        )


def unit_powers(refuse: Refusal, powers: np.ndarray, normalize: str) -> np.ndarray:
    """The powers, (F, K) or (F, 1), that `normalize` brings to 1. Without it they are all 1."""
    check_powers(refuse, powers)
    if normalize == "user":
        return powers
    units = powers.mean(axis=1, keepdims=True) if normalize == "frame" else np.ones((1, 1))
    check_powers(refuse, powers / units, _USABLE_POWERS, "normalize it by user, or rescale it")
    return units


def rescale(refuse: Refusal, gains: np.ndarray, has_taps: bool, normalize: str) -> None:
    """Check complex128 gains, and normalize them in place."""
    units = unit_powers(refuse, user_powers(gains, has_taps), normalize)
    parts = gains.view(np.float64)
    parts /= np.sqrt(units)[:, None, :, None]
