"""Bit log-likelihood ratios over the whole constellation, and the calibration before them."""

import numpy as np
from scipy.special import logsumexp

from .qam import constellation
from .rivals import posterior


def _log_weights(estimates, variances, order):
    return -(abs(estimates[..., None] - constellation(order)[1]) ** 2) / variances[..., None]


def ratios(estimates, variances, order):
    """(K, V·log2 M) from (K, V)."""
    weights, labels = _log_weights(estimates, variances, order), constellation(order)[0]
    sums = [
        [logsumexp(weights[..., bits == value], axis=-1) for bits in labels.T] for value in (0, 1)
    ]
    return np.subtract(*sums).transpose(1, 2, 0).reshape(len(estimates), -1)


def _inverse_gain(power, noise, doubt):
    surplus = np.log(power / (1 + noise))
    plausible = noise + max(surplus**2 - 9 * doubt**2, 0)
    return np.exp(-surplus / 2 * plausible / (plausible + doubt**2))


def _first_peak(function, start):
    for factor in 1.05, 1.001:
        while function(start * factor**2) > function(start * factor):
            start *= factor
    return start


class _User:
    """One user's estimates, as gain·(symbol + an error of variance scale·shape)."""

    def __init__(self, problem, estimates, powers, own_variances, shape):
        self.estimates, self.powers, self.order = estimates, powers, problem.order
        self.is_unbiased = own_variances is not None
        self.shape = own_variances if self.is_unbiased else shape
        self.shares = powers / (powers + problem.noise_var)
        nearest = -_log_weights(estimates * self.factor_at(0), self.shape, self.order).max(axis=1)
        least = max(1 if self.is_unbiased else problem.noise_var, nearest.mean())
        self.seen = self.scale = _first_peak(self.likelihood, least)
        self.factor = self.factor_at(self.scale)

    def mean(self, values):
        return np.average(values.real, weights=self.shares)

    def factor_at(self, scale):
        noise, doubt = scale * self.mean(self.shape), np.sqrt(0.4 / len(self.shape))
        power = self.mean(abs(self.estimates) ** 2)
        return 1 if self.is_unbiased else _inverse_gain(power, noise, doubt)

    def likelihood(self, scale):
        factor = self.factor_at(scale)
        weights = _log_weights(factor * self.estimates, scale * self.shape, self.order)
        return (logsumexp(weights, axis=-1) + np.log(factor**2 / scale)).sum() - 3 * np.log(scale)

    def calibrated(self):
        return self.factor * self.estimates, self.scale * self.shape

    def refit(self, reference, precision, unseen):
        e, unit = self.estimates, self.mean(self.shape)
        shown, floor = self.seen * unit, self.mean(1 / self.powers) / precision
        power = self.mean(abs(reference) ** 2)
        gain = self.mean(e.conj() * reference) / power
        chance = np.sqrt((0.4 + floor * (2 + floor)) / len(e))
        excess = max(power - 1 - floor - 2 * chance, 0) * floor / (floor + chance)
        excess += self.mean(abs(e / gain - reference) ** 2)
        excess += unseen * (floor + excess)
        clarity = min(0.45 / (self.order - 1) / shown, 0.05 / (floor + excess))
        trust = 1 / (1 + clarity**2) if 2 * shown > floor else 1
        found = (floor + trust * excess) / (1.2 if self.is_unbiased else 1)
        self.scale = max(shown, found) / unit
        if not self.is_unbiased:
            self.factor = (1 - trust) * self.factor_at(self.scale) + trust / gain


def calibrate(problem, estimates, own_variances=None):
    """Unbiased estimates and their variances, from a `DenseProblem`'s (K, V_a) estimates."""
    powers = (abs(problem.a) ** 2).sum(axis=0)
    by_user = powers.reshape(-1, problem.users).T
    given = [None] * problem.users if own_variances is None else own_variances
    shapes = problem.shapes[:, problem.mask] if hasattr(problem, "shapes") else 1 / by_user
    users = [_User(problem, *each) for each in zip(estimates, by_user, given, shapes, strict=True)]

    def calibrated():
        return np.array([user.calibrated() for user in users]).swapaxes(0, 1)

    total = 0
    for _ in range(3):
        unbiased, variances = calibrated()
        mean, spread = posterior(unbiased.T.ravel(), variances.real.T.ravel(), problem.order)
        last, total = total, problem.noise_var + powers @ spread / len(problem.a)
        if total < 1.2 * last:
            break
        score, curvature = problem.scores_at(problem.a @ mean, total)
        precision = curvature.mean() / total
        reference = mean + problem.a.conj().T @ score / np.sqrt(2 * total) / (precision * powers)
        for user, own in zip(users, reference.reshape(-1, problem.users).T, strict=True):
            user.refit(own, precision, 0.8 * (1 - curvature.mean()) ** 2 / problem.users)
    unbiased, variances = calibrated()
    return unbiased, variances.real
