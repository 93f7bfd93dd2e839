"""LMMSE, EM, GAMP and EP on the dense complex matrix A, in the order of their textbook forms."""

import numpy as np
from scipy.special import erf, softmax

from .normal import phi_psi
from .qam import constellation, spacing


def posterior(estimates, variances, order):
    """The mean and variance of each symbol, over the whole constellation."""
    points = constellation(order)[1]
    weights = softmax(-(abs(estimates[:, None] - points) ** 2) / np.c_[variances], axis=1)
    mean = weights @ points
    return mean, (weights * abs(points - mean[:, None]) ** 2).sum(axis=1)


def tempered(variances, linear, order):
    return np.maximum(
        variances, np.minimum(linear / 1.3, np.maximum(spacing(order) ** 2 / 8, linear / 3))
    )


def linear_variances(gram, noise_var):
    """Those of the unbiased LMMSE estimate."""
    left = np.diag(np.linalg.inv(gram / noise_var + np.eye(len(gram)))).real
    return left / (1 - left)


def scores(signs, shifted, variance):
    """r ⊙ φ(u), and −ψ(u) as the mean of each sample's two parts."""
    phi, psi = phi_psi(np.sqrt(2 / variance) * signs.view(float) * shifted.view(float))
    return (signs.view(float) * phi).view(complex), -psi.reshape(-1, 2).mean(axis=1)


class Rivals:
    """Methods of `DenseProblem`. Each leaves its estimates' variances in `self.variances`."""

    boundaries = 1  # between the ADC's levels
    unit_step = 1.6  # what the step amounts to, for an input of unit variance

    def sample_powers(self):
        return (abs(self.a) ** 2).sum(axis=1)

    def scores_at(self, samples, variance):
        return scores(self.signs, samples - self.offsets, variance)

    def bussgang(self, powers):
        """The gain, mean and variance of each sample."""
        tau, spread = self.offsets, np.sqrt(powers + self.noise_var)
        mean = -erf(tau.real / spread) - 1j * erf(tau.imag / spread)
        densities = np.exp(-((tau.real / spread) ** 2)) + np.exp(-((tau.imag / spread) ** 2))
        return densities / (np.sqrt(np.pi) * spread), mean, 2 - abs(mean) ** 2

    def lmmse(self):
        powers = self.sample_powers()
        gain, mean, variance = self.bussgang(powers)
        linear = gain[:, None] * self.a
        covariance = linear @ linear.conj().T + np.diag(variance - gain**2 * powers)
        weights = linear.conj().T @ np.linalg.inv(covariance)
        bias = np.diag(weights @ linear).real
        self.variances = self.on_grid(1 / bias - 1)
        return self.on_grid(weights @ (self.signs - mean) / bias)

    def em(self, iterations=50, damping_snr_db=None, box_projection=False, **settings):
        def change(slope, psi, noise_var, x):
            expected = self.g.T @ self.g @ x + np.sqrt(noise_var / 2) * slope
            return np.linalg.solve(self.g.T @ self.g + noise_var * np.eye(len(x)), expected) - x

        snr_db = 14 - 10 * np.log10(self.users) if damping_snr_db is None else damping_snr_db
        return self.iterate(change, snr_db, iterations, box_projection, **settings)

    def iem(self, iterations=20, inner_iterations=3, damping_snr_db=None, **settings):
        box = self.box if settings.get("box_projection", True) else np.inf
        bound = np.tile(abs(self.a.conj().T @ self.a).sum(axis=1), 2)

        def change(slope, psi, noise_var, start):
            x = start
            for _ in range(inner_iterations):
                descent = self.g.T @ self.g @ (start - x) + np.sqrt(noise_var / 2) * slope
                x = np.clip(x + descent / bound, -box, box)
            return x - start

        snr_db = 18 - 10 * np.log10(self.users) if damping_snr_db is None else damping_snr_db
        return self.iterate(change, snr_db, iterations, nesterov=True, **settings)

    def gamp(self, iterations=20, damping=0.5):
        powers, column_powers = self.sample_powers(), (abs(self.a) ** 2).sum(axis=0)
        mean, variance = np.zeros(len(column_powers), complex), np.ones(len(column_powers))
        v_p = s = precision = centre = 0
        self.iterates = [self.on_grid(mean)]
        for weight in [1] + [damping] * (iterations - 1):
            v_p += weight * (max(column_powers @ variance / len(powers), 1e-7) - v_p)
            total = v_p + self.noise_var
            score, curvature = self.scores_at(self.a @ mean - v_p * s, total)
            s += weight * (score / np.sqrt(2 * total) - s)
            precision += weight * (np.average(curvature, weights=powers) / total - precision)
            centre += weight * (mean - centre)
            v_e = 1 / (column_powers * precision)
            e = centre + v_e * (self.a.conj().T @ s)
            mean, variance = posterior(e, v_e, self.order)
            self.iterates.append(self.on_grid(e))
        self.variances = self.on_grid(v_e)
        return self.iterates[-1]

    def ep(self, iterations=12, damping=0.7, adaptive=True):
        a, powers, size = self.a, self.sample_powers(), self.a.shape[1]
        p, v_p = np.zeros(len(a), complex), size / self.subcarriers
        if adaptive:
            rest = self.noise_var + np.mean(abs(self.offsets) ** 2)
            v_p = np.average((powers + rest) ** -0.5, weights=powers) ** -2 - rest
        near = min(2 * self.users**0.5 * self.unit_step / len(a), 1)
        least_v_p = min(v_p, size / self.subcarriers) * near**2 - self.noise_var if adaptive else 0
        m_z, v_z, m_x, v_x, e, move = 0, 0, np.zeros(size), 1, np.zeros(size), np.zeros(size)
        weight, least_pull, self.iterates = 1, np.inf, [self.on_grid(e)]

        def solve():
            covariance = np.linalg.inv(np.eye(size) / v_x + a.conj().T @ a / v_z)
            return covariance @ (m_x / v_x + a.conj().T @ m_z / v_z), covariance

        def extrinsic(x, w):
            variance = 1 / (1 / w - 1 / v_x)
            return (x / w - m_x / v_x) * variance, variance

        for t in range(1, iterations + 1):
            total = v_p + self.noise_var
            score, curvature = self.scores_at(p, total)
            q = np.average(curvature, weights=powers if adaptive else None) / total
            step = score / (np.sqrt(2 * total) * q)
            pull = np.linalg.norm(a.conj().T @ step)
            step *= min(1, 1.5 * least_pull / pull) if adaptive else 1
            least_pull = min(least_pull, pull)
            m_z, v_z = m_z + weight * (p + step - m_z), v_z + weight * (1 / q - v_p - v_z)

            x, covariance = solve()
            result, variances = extrinsic(x, np.diag(covariance).real)
            variances = tempered(variances, linear_variances(a.conj().T @ a, v_z), self.order)
            self.iterates.append(self.on_grid(result))
            new_e, v_e = extrinsic(x, np.diag(covariance).real.mean())
            if adaptive and t > 2 and np.vdot(new_e - e, move).real < 0:
                damping *= 0.6
            e, move = new_e, new_e - e

            mean, spread = posterior(e, v_e, self.order)
            if adaptive:
                v_e = max(v_e, np.mean(spread + abs(e - mean) ** 2) / 1.5)
                mean, spread = posterior(e, v_e, self.order)
            v_bar = min(max(spread.mean(), 1e-7), 0.99 * v_e)
            share = weight + adaptive * (1 - weight) / self.boundaries
            new_v = 1 / (1 / v_bar - 1 / v_e)
            m_x = m_x + share * ((mean / v_bar - e / v_e) * new_v - m_x)
            v_x, weight = v_x + share * (new_v - v_x), damping

            x, covariance = solve()
            v_bar = np.trace(a @ covariance @ a.conj().T).real / len(a)
            v_p = 1 / (1 / v_bar - 1 / v_z)
            p, v_p = v_p * (a @ x / v_bar - m_z / v_z), max(v_p, least_v_p)
        self.variances = self.on_grid(variances)
        return self.iterates[-1]
