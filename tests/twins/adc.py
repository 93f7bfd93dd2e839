"""Converters of several bits, and the ideal one, straight from their definitions."""

import mpmath as mp
import numpy as np
from scipy.special import log_ndtr, ndtr
from scipy.stats import norm

from fastpqnd._link.adc import OPTIMAL_STEPS

from .detectors import DenseProblem, stack

# The step with the least squared error on N(0, 1), and its Bussgang gain.
STEPS = {2: 0.9957, 3: 0.586, 4: 0.3352, 5: 0.1881, 8: 0.03076, 12: 0.002448}
GAINS = {2: 0.8812, 3: 0.9626, 4: 0.9885, 5: 0.9965, 8: 0.9999, 12: 1}


def quantize(samples, thresholds, bits, steps):
    shifted = samples - thresholds[..., None]
    if bits == "ideal":
        return shifted
    codes = np.floor(np.stack([shifted.real, shifted.imag]) / steps[..., None])
    real, imag = 2 * codes.clip(-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) + 1
    return real + 1j * imag


def gain_control(response, noise_var, thresholds, bits, mask=1):
    if bits == "ideal":
        return None
    signal = (abs(response) ** 2 * mask).sum(axis=-2).mean(axis=-1)
    return STEPS[bits] * np.sqrt((signal + noise_var + abs(thresholds) ** 2) / 2)


def exact(low, high):
    """(ln Z, s, ψ) of an interval whose ends are mpmath numbers."""
    if low + high > 0:
        log_mass, score, curvature = exact(-high, -low)
        return log_mass, -score, curvature
    mass = mp.ncdf(high) - mp.ncdf(low)
    log_mass = mp.log(mass) if high < 1 else mp.log1p(-mp.ncdf(low) - mp.ncdf(-high))
    score = (mp.npdf(low) - mp.npdf(high)) / mass
    moment = high * mp.npdf(high) - (low * mp.npdf(low) if mp.isfinite(low) else 0)
    return float(log_mass), float(score), float(-(score**2) - moment / mass)


def slopes(levels, means, noise_var, bits, steps):
    """(log-likelihood, s, ψ) of real levels, for inputs of these means after the threshold."""
    sigma = np.sqrt(noise_var / 2)
    if bits == "ideal":
        return norm.logpdf(levels, means, sigma), (levels - means) / sigma, -np.ones(len(means))
    top = 2**bits - 1
    low = np.where(levels == -top, -1e9, ((levels - 1) * steps / 2 - means) / sigma)
    high = np.where(levels == top, 1e9, ((levels + 1) * steps / 2 - means) / sigma)
    sign = np.where(low + high > 0, -1, 1)
    low, high = np.sort([sign * low, sign * high], axis=0)
    log_mass = log_ndtr(high) + np.log(-np.expm1(log_ndtr(low) - log_ndtr(high)))
    at_low, at_high = (np.exp(norm.logpdf(end) - log_mass) for end in (low, high))
    score = at_low - at_high
    return log_mass, sign * score, -(score**2) - high * at_high + low * at_low


def scores(bits, steps):
    """A stand-in for the one-bit `rivals.scores`."""

    def score(levels, shifted, variance):
        each = None if steps is None else np.broadcast_to(steps, levels.shape).repeat(2)
        _, s, psi = slopes(levels.view(float), shifted.view(float), variance, bits, each)
        return s.view(complex), -psi.reshape(-1, 2).mean(axis=1)

    return score


def level_moments(mean, deviation, step, bits):
    """The Bussgang gain, mean and variance of the levels of N(mean, deviation²), level by level."""
    levels = np.arange(1 - 2**bits, 2**bits, 2)
    edges = ((levels[1:] - 1) * step / 2 - mean) / deviation
    chances = np.diff(ndtr(edges), prepend=0, append=1)
    centre = chances @ levels
    return 2 * norm.pdf(edges).sum() / deviation, centre, chances @ (levels - centre) ** 2


class AdcProblem(DenseProblem):
    def __init__(self, *inputs, adc_bits, adc_step):
        super().__init__(*inputs)
        self.bits, self.fineness = adc_bits, 1e30 if adc_step is None else 2 ** (adc_bits - 1)
        self.unit_step = OPTIMAL_STEPS.get(adc_bits, [0])[0]
        self.boundaries = 2 * self.fineness - 1
        self.steps = None if adc_step is None else np.tile(adc_step, self.subcarriers)
        self.real_steps = None if adc_step is None else np.tile(self.steps, 2)
        scale = 1 if adc_step is None else self.real_steps / (2 * GAINS[adc_bits])
        self.rescaled = scale * self.r + self.tau

    def _terms(self, samples, noise_var):
        return slopes(self.r, samples - self.tau, noise_var, self.bits, self.real_steps)

    def slopes_at(self, samples, noise_var):
        return self._terms(samples, noise_var)[1:]

    def log_likelihood(self, estimate):
        return self._terms(self.g @ stack(estimate), self.noise_var)[0].sum()

    def scores_at(self, samples, variance):
        return scores(self.bits, self.steps)(self.signs, samples - self.offsets, variance)

    def bussgang(self, powers):
        if self.steps is None:
            return np.ones(len(powers)), -self.offsets, powers + self.noise_var
        deviations = np.sqrt((powers + self.noise_var) / 2)
        real, imag = (
            np.vectorize(level_moments)(-part, deviations, self.steps, self.bits)
            for part in (self.offsets.real, self.offsets.imag)
        )
        return (real[0] + imag[0]) / 2, real[1] + 1j * imag[1], real[2] + imag[2]

    def onebox(self):
        n, k = self.antennas, self.users
        one_bit = np.sqrt(k) / ((1.5 + 2.5 / k) * n + 25 * k)
        ideal = np.sqrt(max(self.noise_var, 10**-1.5) / 2) / (1.5 * (n + k + 2 * np.sqrt(n * k)))
        return super().onebox(step=np.clip(ideal, one_bit / self.fineness, one_bit))

    def em(self):
        return super().em(
            damping_snr_db=14 + 10 * np.log10(min(self.fineness, 128) ** 2 / self.users)
        )

    def iem(self):
        return super().iem(
            damping_snr_db=18 + 10 * np.log10(min(self.fineness, 128) ** 2 / self.users)
        )
