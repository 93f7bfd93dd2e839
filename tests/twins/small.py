"""`auto` on a small frame: expectation propagation by plain inverses, and a full search."""

import itertools

import numpy as np
from scipy.special import softmax

from .qam import constellation, spacing
from .rivals import tempered


def _as_complex(parts):
    return [1, 1j] @ parts.reshape(2, -1)


class SmallTwin:
    """Methods of `DenseProblem`, on its real matrix."""

    def _sample_slopes(self, predictions, variances):
        """In real variances, for one sample at a time."""
        score, psi = self.slopes_at(predictions, 2 * variances)
        return score, -psi

    def _sites(self, iterations):
        """Yield each round's estimates and variances, and whether the points are heard after it."""
        points, (samples, unknowns) = constellation(self.order)[1], self.g.shape
        prior = np.repeat(
            [np.mean(points.real**2), max(np.mean(points.imag**2), 1e-9)], unknowns // 2
        )
        rows = np.r_[self.g, np.eye(unknowns)]
        means, precisions = np.zeros(len(rows)), np.r_[np.zeros(samples), 1 / prior]
        e, v, own = np.zeros(len(rows)), rows**2 @ prior, slice(samples, None)
        noise, last, is_warm = self.noise_var / 2, np.inf, False
        for t in range(1, iterations + 1):
            total, weight = v[:samples] + noise, 0.7 if t > 1 else 1
            score, bend = self._sample_slopes(e[:samples], total)
            energy, expected = noise / total @ score**2, noise / total @ bend
            bend = bend.clip(1e-9, 1)
            new = weight * bend / (noise + (1 - bend) * v[:samples])
            precisions[:samples] = (1 - weight) * precisions[:samples] + new
            wanted = e[:samples] + score * np.sqrt(total) / bend
            means[:samples] += (wanted - means[:samples]) * new / precisions[:samples]
            allowed = expected + 3 * np.sqrt(2 * expected) + 6
            factor = energy / allowed if energy > allowed else min((energy + 1) / (expected + 1), 1)
            noise = max(noise * min(factor, 100), self.noise_var / 2)

            covariance = np.linalg.inv(rows.T * precisions @ rows)
            w, fit = (
                (rows @ covariance * rows).sum(axis=1),
                rows @ covariance @ rows.T @ (precisions * means),
            )
            v = w / (1 - w * precisions)
            e = means + (fit - means) / (1 - w * precisions)
            variances = 2 * v[own].reshape(2, -1)[: 1 if self.order == "bpsk" else 2].max(axis=0)
            change, last = abs(np.log(variances).mean() - last), np.log(variances).mean()
            is_warm = is_warm or change <= 0.05 or t >= min(iterations, 10)
            yield _as_complex(e[own]), variances, is_warm
            if not is_warm:
                continue

            parts = np.repeat([points.real, points.imag], unknowns // 2, axis=0)
            costs = ((e[own, None] - parts) ** 2 / (2 * v[own, None])).reshape(2, -1, len(points))
            weights = np.tile(softmax(-costs.sum(axis=0), axis=1), (2, 1))
            mean = (weights * parts).sum(axis=1)
            spread = (weights * (parts - mean[:, None]) ** 2).sum(axis=1)
            slope = np.minimum(
                np.maximum(spread / v[own], 1e-6), np.minimum(prior / (prior + v[own]), 0.99)
            )
            before = w[own] / v[own]
            share = (before + slope) / 2
            means[own] = ((fit[own] + mean) / 2 - share * e[own]) / (1 - share)
            precisions[own] = (1 - share) / (share * v[own])
            moves = np.mean((mean - fit[own]) ** 2 / v[own] + (slope - before) ** 2)
            if spread.sum() < 2.5e-7 * spacing(self.order) ** 2 or moves < 1e-3:
                return

    def exact_posterior(self):
        """(symbols, M) probabilities, from the likelihood of every combination of points."""
        points, count = constellation(self.order)[1], self.a.shape[1]
        choices = np.array(list(itertools.product(range(len(points)), repeat=count)))
        scores = [self.log_likelihood(x.reshape(-1, self.users).T) for x in points[choices]]
        return np.array([np.bincount(each, softmax(scores)) for each in choices.T])

    def auto_small(self, iterations=200):
        """Without the search, which moves an estimate only where another point is likelier."""
        rounds = list(self._sites(min(iterations, 40)))
        self.iterates = [self.on_grid(e) for e in [0 * rounds[0][0], *(each[0] for each in rounds)]]
        self.iterates += self.iterates[-1:] * (iterations - len(rounds))
        linear = next(variances for _, variances, is_warm in rounds if is_warm)
        self.variances = self.on_grid(tempered(rounds[-1][1], linear, self.order))
        return self.iterates[-1]
