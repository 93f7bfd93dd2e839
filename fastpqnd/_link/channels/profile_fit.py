"""Fitting a delay profile to responses, by maximum likelihood.

Each mode of the estimator's prior costs as much noise as the next, so delays must be found exactly
where there are few: a grid would spend several modes on each. ESPRIT proposes them, a grid covers
what it misses, and the likelihood shares out the power.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._runtime.blas_threads import single_threaded_blas
from .delay_profile import DelayProfile

_MOST_MIXTURES, _ITERATIONS = 1024, 30
# Power below this share is rounding. The window's sidelobes lie lower still.
_DUST, _KAISER_BETA = 1e-11, 17
# A band this narrow is fitted at every delay. A profile this many cells of the grid long is not
# fitted at all: that takes the cube of it, and the window's blur adds little to so many modes.
_NARROW, _MOST_CELLS = 128, 768
# A floor gives the prior a mode for every subcarrier. Below this share, it is worth only a few.
_LEAST_FLOOR, _FEW_MODES = 1e-4, 16
_GOLDEN = (math.sqrt(5) - 1) / 2


def mixtures(rows: np.ndarray, most: int = _MOST_MIXTURES) -> np.ndarray:
    """A few sums of the rows, with scattered phases. They keep every delay and the mean power."""
    sums = np.zeros((min(len(rows), most), rows.shape[1]), complex)
    phases = np.exp(2j * np.pi * (_GOLDEN * np.arange(len(rows)) ** 2 % 1))[:, None]
    for start in range(0, len(rows), len(sums)):
        some = slice(start, start + len(sums))
        sums[: len(rows) - start] += phases[some] * rows[some]
    return sums * math.sqrt(len(sums) / len(rows))


def fit_profile(responses: np.ndarray, subcarriers: int) -> DelayProfile:
    """From rows of the active subcarriers, the lowest first."""
    width, power = responses.shape[1], np.mean(abs(responses) ** 2)
    responses = responses / math.sqrt(power * responses.size)
    shares = _periodogram(responses)
    level = max(float(np.quantile(shares, 0.1)), _DUST)
    # The fewer the rows, the further noise alone strays above its level.
    occupied = (shares > level * (1 + 9 / math.sqrt(len(responses))) ** 2) | (width <= _NARROW)
    grid, is_whole = np.flatnonzero(occupied) / len(shares), False
    if 0 < len(grid) <= _MOST_CELLS:
        taps = np.arange(subcarriers) / subcarriers
        taps = taps[occupied[np.round(taps * len(shares)).astype(int) % len(shares)]]
        with single_threaded_blas():
            fit, is_whole = _simplest_fit(responses, grid, taps, level)
        delays, powers, level = fit.delays, fit.powers, fit.level
    else:
        delays, powers = grid, shares[occupied] / 2
        level = shares[~occupied].mean()
    is_noisy, adds_few = level * width >= _LEAST_FLOOR, width <= 2 * len(delays) + _FEW_MODES
    floor = level * width if is_noisy or (adds_few and level > _DUST) else 0.0
    return DelayProfile(delays, power * powers, power * floor, is_whole)


def _periodogram(responses: np.ndarray) -> np.ndarray:
    """The share of the power in one resolvable delay, at steps of half of one."""
    window = np.kaiser(responses.shape[1], _KAISER_BETA)
    taps = np.fft.ifft(responses * window, 2 * len(window), norm="forward")
    return np.square(abs(taps)).sum(axis=0) / np.square(window).sum()


def _turned(rows: np.ndarray, sign: int = 1) -> np.ndarray:
    """A unitary map that makes paths real: about the band's middle, cos − j·sin to cos + sin."""
    return ((1 + sign * 1j) * rows + (1 - sign * 1j) * rows[:, ::-1]) / 2


def _as_real(responses: np.ndarray) -> np.ndarray:
    turned = _turned(responses)
    return np.r_[turned.real, turned.imag]


def _paths(delays: np.ndarray, width: int) -> np.ndarray:
    """Turned, and of unit norm."""
    angles = 2 * np.pi * np.outer(delays, np.arange(width) - (width - 1) / 2)
    return np.sin(angles + np.pi / 4) * math.sqrt(2 / width)


def _directions(rows: np.ndarray, least_energy: float) -> np.ndarray:
    directions, amplitudes, _ = np.linalg.svd(rows.T, full_matrices=False)  # tall is faster
    return directions.T[amplitudes**2 > least_energy]


def _exact_delays(responses: np.ndarray, most: int, level: float) -> np.ndarray:
    """ESPRIT. Where rows are few, their parts at other frequencies stand in for more."""
    rows, count = mixtures(responses, most), np.arange(most)
    slack = 0 if len(rows) == most else rows.shape[1] // 3
    starts, width = (count * _GOLDEN % 1 * (slack + 1)).astype(int), rows.shape[1] - slack
    parts = rows[count[:, None] % len(rows), starts[:, None] + np.arange(width)]
    noise = max(4 * level * (1 + width / most), _DUST)
    modes = _directions(_as_real(parts), noise * np.linalg.norm(parts) ** 2)[: width - 1]
    modes = _turned(modes, -1).T
    steps = np.linalg.eigvals(np.linalg.lstsq(modes[:-1], modes[1:], rcond=None)[0])
    # Paths too close to be told apart may come as a pair at one angle, off the unit circle.
    return (np.log(abs(steps).clip(0.5, 2)) - np.angle(steps)) / (2 * np.pi) % 1


class _Fit(NamedTuple):
    delays: np.ndarray
    powers: np.ndarray
    level: float  # the floor's share in each direction
    misfit: float  # −ln likelihood of a row


class _Evidence:
    """The responses, within the few directions that the grid's paths span."""

    def __init__(self, responses: np.ndarray, grid: np.ndarray) -> None:
        self.width, samples = responses.shape[1], _as_real(responses)
        self.span = _directions(_paths(grid, self.width), _DUST / 100)
        inside = samples @ self.span.T
        self.samples = np.linalg.qr(inside, mode="r")
        self.energy_outside = np.square(samples - inside @ self.span).sum()

    def noise_level(self) -> float:
        """The energy in the emptiest directions."""
        if outside := self.width - len(self.span):
            return max(self.energy_outside / outside, _DUST)
        is_full = len(self.samples) == self.width
        return max(is_full * np.linalg.norm(self.samples, -2) ** 2, _DUST)

    def within(self, delays: np.ndarray) -> np.ndarray:
        return delays[_energies(_paths(delays, self.width) @ self.span.T) > 0.99]

    def fit(self, delays: np.ndarray, powers: np.ndarray, level: float, iterations: int) -> _Fit:
        """Scale each power by the energy that is seen along its path, over that expected."""
        paths, outside = _paths(delays, self.width) @ self.span.T, self.width - len(self.span)
        for remaining in range(iterations, -1, -1):
            root = np.linalg.cholesky((paths.T * powers) @ paths + level * np.eye(len(self.span)))
            whiten = np.linalg.inv(root).T
            samples, white_paths = self.samples @ whiten, paths @ whiten
            if not remaining:
                break
            powers = powers * _energies(white_paths @ samples.T) / _energies(white_paths)
            seen = _energies(samples @ whiten.T).sum() + self.energy_outside / level**2
            level = max(level * seen / (_energies(whiten).sum() + outside / level), _DUST)
            alive = powers > min(level, powers.max(initial=0)) / 100
            delays, powers, paths = delays[alive], powers[alive], paths[alive]
        misfit = 2 * np.log(root.diagonal()).sum() + _energies(samples).sum()
        misfit += outside * math.log(level) + self.energy_outside / level
        return _Fit(delays, powers, level, misfit)


def _energies(rows: np.ndarray) -> np.ndarray:
    return np.square(rows).sum(axis=1)


def _simplest_fit(
    responses: np.ndarray, grid: np.ndarray, taps: np.ndarray, level: float
) -> tuple[_Fit, bool]:
    """White, equal taps, any taps, or paths: the more is left free, the more it must explain."""
    evidence = _Evidence(responses, grid)

    def even(delays: np.ndarray, total: float = 1.0) -> np.ndarray:
        return np.full(len(delays), total) / len(delays)

    whole = evidence.fit(taps, even(taps), level, _ITERATIONS)
    used = whole.delays[whole.powers > _LEAST_FLOOR]
    equal = evidence.fit(used, even(used), whole.level, 0)
    noise = evidence.noise_level()
    exact = evidence.within(_exact_delays(responses, len(evidence.span) + 8, noise))
    powers = np.r_[even(exact), even(grid, 1e-6)]
    free = evidence.fit(np.r_[exact, grid], powers, noise, _ITERATIONS)
    white = evidence.fit(taps[:0], taps[:0], 1 / evidence.width, 0)
    freedoms = 0, 0, len(whole.delays), len(whole.delays) + 2 * len(free.delays)
    fits = white, equal, whole, free
    costs = [len(responses) * fit.misfit + 2 * n for fit, n in zip(fits, freedoms, strict=True)]
    best = fits[np.argmin(costs)]
    return best, best is not free
