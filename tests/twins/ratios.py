"""Bit log-likelihood ratios over the whole constellation, and the calibration before them."""

import numpy as np
from scipy.special import logsumexp

from .qam import constellation, spacing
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

    def __init__(self, order, estimates, shape, is_unbiased):
        self.order, self.estimates, self.shape = order, estimates, shape
        self.is_unbiased, self.factor, self.scale = is_unbiased, 1, 1

    def fit_to_constellation(self, shares, noise_var):
        def factor_at(scale):
            power, unit = (
                np.average(x, weights=shares) for x in (abs(self.estimates) ** 2, self.shape)
            )
            doubt = np.sqrt(0.4 / len(shares))
            return 1 if self.is_unbiased else _inverse_gain(power, scale * unit, doubt)

        def likelihood(scale):
            factor = factor_at(scale)
            weights = _log_weights(factor * self.estimates, scale * self.shape, self.order)
            return (logsumexp(weights, -1) + np.log(factor**2 / scale)).sum() - 3 * np.log(scale)

        nearest = -_log_weights(self.estimates * factor_at(0), self.shape, self.order).max(axis=1)
        least = max(1 if self.is_unbiased else noise_var, nearest.mean())
        self.seen = self.scale = _first_peak(likelihood, least)
        self.factor = factor_at(self.scale)

    def _telling(self, values):
        return values.real * 2**0.5 if self.order == "bpsk" else values

    def refit(self, reference, variances):
        self.truth, spread = posterior(reference, variances, self.order)
        prior = 2 if self.order == "bpsk" else 1
        share = (
            0 if self.is_unbiased else 1 / (1 + (0.05 * spacing(self.order) ** 2 / variances) ** 2)
        )
        kept = prior / (prior + variances)
        mean = self.truth + share * (kept * reference - self.truth)
        spread = prior * spread + share * (kept * variances - prior * spread)
        e, x = self._telling(self.factor * self.estimates), self._telling(mean)
        power, both = (
            np.sum((abs(x) ** 2 + spread) / self.shape),
            np.sum(e * x.conj() / self.shape).real,
        )
        change = 1 if self.is_unbiased else 1 + (power - both) / (both + 2 * power / len(e))
        scale = np.mean((abs(change * e - x) ** 2 + spread) / self.shape)
        self.factor, self.scale = (
            self.factor * change,
            max(scale / 1.2, 1) if self.is_unbiased else scale,
        )

    def calibrated(self):
        return self.factor * self.estimates, self.scale * self.shape

    def softened(self):
        estimates, variances = self.calibrated()
        return estimates, np.maximum(variances, abs(self._telling(estimates - self.truth)) ** 2 / 9)


def _hidden(problem, reach, variance):
    """What the envelope hides, summed over every lag as the nearest that is surveyed gives it."""
    active, result = problem.mask.sum(), 0
    gains = problem.response[:: -(-problem.antennas // 16), :2]
    for rank in range(1, active + 1):
        count = next(n for n in range(64) if rank <= 3 * 2**n // 2)
        a, b = gains[..., 0], gains[..., min(2**count // 2, (active - 1) // 2)]
        whole = (abs(a) ** 2).sum(axis=0) @ (abs(b) ** 2).sum(axis=0)
        incoherence = 1 - np.sum(abs((a.conj() * b).sum(axis=0)) ** 2) / whole
        result += 1 / (1 / 0.6 + (reach + incoherence) / variance) / (2 * active)
    return result


def _step(problem, users, powers, means, unknowns, total):
    """Refit each user to one Newton step from the (K, V_a) means."""
    (count, active), antennas = powers.shape, problem.antennas
    score, curvature = problem.scores_at(problem.a @ means.T.ravel(), total)
    noise, coarse = total / curvature.mean(), (1 - curvature.mean()) ** 2
    steps = (problem.a.conj().T @ score).reshape(-1, count).T * noise / np.sqrt(2 * total) / powers
    near = (np.mean(abs(problem.offsets) ** 2) + total) * len(problem.a) / powers.sum()
    reach = min(near + 1 - 1 / problem.boundaries, 1)
    for user, power, mean, step, unknown in zip(users, powers, means, steps, unknowns, strict=True):
        surplus = (
            np.mean(power * abs(step) ** 2) - noise * (1 + 2 / active**0.5) - unknown * antennas
        )
        own = (noise - unknown) * (1 + 0.8 * coarse / count * (1 - 1 / antennas))
        own += (coarse + 4 * (count - 1) / max(antennas - count + 1, 1)) * max(surplus, 0)
        hidden = (
            2.0 * coarse * power.sum() / powers.sum() * _hidden(problem, reach, own / power.mean())
        )
        shares = power / (power + problem.noise_var)
        energy, faintness = (
            np.average(x, weights=shares) for x in (abs(mean + step) ** 2, 1 / power)
        )
        floor = own * faintness
        chance = np.sqrt((0.4 + floor * (2 + floor)) / active)
        excess = max(energy - 1 - floor - 2 * chance, 0) * floor / (floor + chance)
        user.refit(mean + step, (floor + excess + hidden) / faintness / power)
        user.scale = max(user.scale, min(user.seen, 16 * user.scale))


def calibrate(problem, estimates, own_variances=None):
    """Unbiased estimates and their variances, from a `DenseProblem`'s (K, V_a) estimates."""
    powers = (abs(problem.a) ** 2).sum(axis=0).reshape(-1, problem.users).T
    shapes = problem.shapes[:, problem.mask] if hasattr(problem, "shapes") else 1 / powers
    is_unbiased, is_tiny = (
        own_variances is not None,
        problem.users**2 * problem.subcarriers**3 <= 512,
    )
    if is_tiny:
        reference, shapes = (
            problem.auto_small(20)[:, problem.mask],
            problem.variances[:, problem.mask],
        )
    given = zip(estimates, own_variances if is_unbiased else shapes, strict=True)
    users = [_User(problem.order, *each, is_unbiased) for each in given]
    for k, user in enumerate(users):
        if is_tiny:
            user.refit(reference[k], shapes[k])
            user.scale = max(user.scale, 1)
        else:
            user.fit_to_constellation(
                powers[k] / (powers[k] + problem.noise_var), problem.noise_var
            )
    total = 0
    for _ in range(0 if is_tiny else 8):
        believed = [posterior(*user.calibrated(), problem.order) for user in users]
        means, spreads = map(np.array, zip(*believed, strict=True))
        unknowns = (powers * spreads).sum(axis=1) / len(problem.a)
        last, total = total, problem.noise_var + unknowns.sum()
        if last / 2 < total < 1.2 * last:
            break
        _step(problem, users, powers, means, unknowns, total)
    return map(np.array, zip(*(user.softened() for user in users), strict=True))
