"""The modes of a frequency correlation: rows whose sum with CN(0, 1) weights has it."""

import math

import numpy as np

from ..._runtime.blas_threads import single_threaded_blas
from ..guard_band import active_indices

# Modes with less than this share of the strongest one's power are left out.
_NEGLIGIBLE_POWER = 1e-8


def leading_modes(paths: np.ndarray) -> np.ndarray:
    """Orthogonal rows, the strongest first, with the correlation of these rows."""
    with single_threaded_blas():
        _, amplitudes, directions = np.linalg.svd(paths, full_matrices=False)
    rank = np.count_nonzero(amplitudes**2 > _NEGLIGIBLE_POWER * amplitudes[0] ** 2)
    return amplitudes[:rank, None] * directions[:rank]


def calibrated(modes: np.ndarray, responses: np.ndarray, power: float) -> np.ndarray:
    """Give the modes this mean power, and none a share that the responses rule out.

    No profile explains a filter's roll-off, say, and the likeliest one overstates its strong modes.
    One bit then takes the estimate's scale from them. What chance can explain is left alone, since
    following it would give away the gains of a few stored frames.
    """
    expected = np.square(abs(modes)).sum(axis=1)
    with single_threaded_blas():
        seen = np.square(abs(responses @ modes.conj().T)).mean(axis=0) / expected
    chance = (1 + 4 / math.sqrt(len(responses))) ** 2
    energies = expected.clip(seen / chance, seen * chance)
    energies *= power * modes.shape[1] / energies.sum()
    return modes * np.sqrt(energies / expected)[:, None]


def nearest_taps(responses: np.ndarray, count: int, subcarriers: int) -> np.ndarray:
    """The (R, count) taps that come nearest to (R, V_a) responses on the active subcarriers."""
    used = active_indices(responses.shape[1], subcarriers)
    if subcarriers in (count, len(used)):
        whole = np.zeros((len(responses), subcarriers), complex)
        whole[:, used] = responses
        return np.fft.ifft(whole)[:, :count]
    taps = np.exp(-2j * np.pi * np.outer(used, np.arange(count)) / subcarriers)
    with single_threaded_blas():
        return np.linalg.lstsq(taps, responses.T, rcond=_NEGLIGIBLE_POWER**0.5)[0].T
