"""`auto` on the dense complex matrix A. In a vector of symbols, the user changes fastest."""

import numpy as np

from .qam import spacing
from .rivals import linear_variances, posterior, tempered
from .small import SmallTwin


class Beliefs:
    def __init__(self, users, order):
        self.users, self.order, self.is_real = users, order, order == "bpsk"
        self.inflations, self.proposed = np.ones(users), np.ones(users)
        self.estimates = self.move = 0

    def by_user(self, values):
        return values.reshape(-1, self.users).T

    def by_symbol(self, values):
        return np.resize(values, len(self.estimates))

    def update(self, estimates, variances, rounds):
        self.move, self.estimates, last = estimates - self.estimates, estimates, self.move
        for k, (e, v) in enumerate(zip(*map(self.by_user, (estimates, variances)), strict=True)):
            for _ in range(rounds):
                inflation = self.inflations[k] = self.proposed[k]
                mean, spread = posterior(e, inflation * v, self.order)
                error = (e - mean).real if self.is_real else abs(e - mean)
                surprise = np.mean((error**2 + spread) / (inflation * v)) * (1 + self.is_real)
                self.proposed[k] = max(inflation * min(surprise**1.5, 2 * surprise), 1)
                if abs(np.log(self.proposed[k] / inflation)) < np.log(1.1):
                    break
        self.variances = v = variances * self.by_symbol(self.inflations)
        self.means, self.spreads = posterior(estimates, v, self.order)
        self.is_sure = self.spreads.mean() < 1e-7 * spacing(self.order) ** 2
        self.is_sure &= (self.proposed < 2 * self.inflations).all()
        self.size = np.mean(abs(self.move) ** 2 / v)
        lengths = np.sqrt(self.size * np.mean(abs(last) ** 2 / v))
        self.cosine = np.mean(self.move.conj() * last / v).real / lengths if lengths else 0
        self.sharpness = np.log(self.by_user(1 / v).sum(axis=1)).mean()


class AutoTwin(SmallTwin):
    """Methods of `DenseProblem`. `self.was_careful` and `self.heats` tell how it went."""

    def auto(self, iterations=200):
        if self.subcarriers == 1 or self.users**2 * self.subcarriers**3 <= 4096:
            return self.auto_small(iterations)
        self.iterates = [self.on_grid(np.zeros(self.a.shape[1], complex))]
        self.heats, (beliefs, doubts) = 0, self._quick(iterations)
        self.was_careful = beliefs is None
        beliefs = beliefs or self._careful(iterations + 1 - len(self.iterates), doubts)
        self.iterates += self.iterates[-1:] * (iterations + 1 - len(self.iterates))
        self.variances = self.on_grid(beliefs.variances)
        return self.iterates[-1]

    def _observe(self, prediction, variances):
        """The slope of each sample's log-likelihood, the mean curvature, and each −ψ."""
        total = variances + self.noise_var
        score, curvature = self.scores_at(prediction, total.repeat(2))
        mean = np.average(curvature / total, weights=self.sample_powers())
        return score / np.sqrt(2 * total), mean, curvature

    def _quick(self, iterations):
        a, powers, columns = self.a, self.sample_powers(), (abs(self.a) ** 2).sum(axis=0)
        beliefs, chance = Beliefs(self.users, self.order), 2 / np.sqrt(len(columns))
        mean, unknown, s, precision, size = np.zeros(len(columns)), powers.mean(), 0, 1e-300, 0
        doubts = shares = np.maximum(powers / powers.mean(), 1e-6)
        for t in range(1, iterations + 1):
            last = precision
            s, precision, each = self._observe(a @ mean - unknown * doubts * s, unknown * doubts)
            if t == 1:
                distortion = max(1 - each.mean(), 1e-6) * powers.mean() * shares
                doubts = (self.noise_var + distortion) ** (1 if self.users == 1 else 0.5)
                doubts *= np.average(1 / doubts, weights=powers)
            variances = 1 / (precision * columns)
            beliefs.update(mean + variances * (a.conj().T @ s), variances, 1 + (t == 1))
            self.iterates.append(self.on_grid(beliefs.estimates))
            is_clear = unknown < 2 * (1 / precision - unknown)
            is_settled = beliefs.size < 0.004 or beliefs.size < min(0.04, np.sqrt(0.002 * size))
            if t < iterations and self.antennas < 4 * (self.users + 1):
                return None, doubts
            if (beliefs.is_sure and is_clear) or t == iterations:
                break
            if is_settled and not is_clear:
                return None, doubts
            allowed = (1.3 + chance) * max(precision / last - 1, 0) + 0.02
            if beliefs.size > allowed or beliefs.inflations.mean() > 1.1 + chance:
                return None, doubts
            if is_settled:
                break
            mean, size = beliefs.means, beliefs.size
            unknown = max(columns @ beliefs.spreads / len(a), 1e-10 * powers.mean())
        return beliefs, doubts

    def _careful(self, iterations, doubts):
        a, power, beliefs = self.a, self.sample_powers().mean(), Beliefs(self.users, self.order)
        whitened = a.conj().T / doubts
        p, v_p, m_z, v_z = np.zeros(len(a), complex), power, 0, 0
        parts, both = (np.real, 2) if beliefs.is_real else (np.asarray, 1)
        m_x, v_x = np.zeros(a.shape[1]), np.full(a.shape[1], both)
        weight, lead, sharpness, best, best_at = 1, 1, -np.inf, -np.inf, 0

        def solve():
            covariance = np.linalg.inv(np.diag(1 / v_x) + parts(whitened @ a) / v_z)
            return covariance @ (m_x / v_x + parts(whitened @ m_z) / v_z), np.diag(covariance).real

        for t in range(1, iterations + 1):
            (s, q, _), pace = self._observe(p, v_p * doubts), min(weight, 2 / lead)
            m_z = m_z + pace * (p + doubts * s / q - m_z)
            v_z += pace * (max(1 / q - v_p, 1e-6 * v_p) - v_z)
            x, w = solve()
            v_e = 1 / (1 / w - 1 / v_x)
            e = (x / w - m_x / v_x) * v_e
            beliefs.update(e, v_e, 6 if t == 1 else 3)
            self.iterates.append(self.on_grid(e))

            change, sharpness = abs(beliefs.sharpness - sharpness), beliefs.sharpness
            is_still = beliefs.size / weight**2 < 0.001 and change / weight < 0.003
            if sharpness > best + 0.02 or sharpness <= best - 0.5:
                best, best_at = sharpness, t
            is_done = is_still or t == best_at + 20
            is_locked = is_done and beliefs.inflations.mean() > 1.5
            if is_locked and self.heats < 2 and iterations - t > 40:
                beliefs.proposed *= 10
                self.heats, is_done, best, weight = self.heats + 1, False, -np.inf, 0.8
            if is_done or beliefs.is_sure:
                break
            if t > 2 and abs(beliefs.cosine) > 0.2:
                weight = np.clip(weight * (1.1 if beliefs.cosine > 0 else 0.7), 0.15, 1)

            own = both * beliefs.spreads / beliefs.variances
            wanted, own = (
                np.minimum(beliefs.by_user(own).mean(axis=1), 0.99),
                np.minimum(own, 1) / 2,
            )
            slope = own + beliefs.by_symbol(wanted - beliefs.by_user(own).mean(axis=1))
            slope = np.clip(slope, 1e-6, np.minimum(both / (both + v_e), 0.99))
            x, w = x + weight * (beliefs.means - x), w + weight * (slope * v_e - w)
            v_x = 1 / (1 / w - 1 / v_e)
            m_x = (x / w - e / v_e) * v_x
            inflation = np.average(beliefs.variances / v_e, weights=w / v_e)

            x, w = solve()
            lead = 1 / (1 - min(np.sum(1 - w / v_x) / both / len(a), 0.99))
            p, v_p = m_z + lead * (a @ x - m_z), max(v_z * (lead - 1) * inflation, 1e-10 * power)
            weight = 0.8 if t == 1 else weight
        linear = linear_variances(parts(whitened @ a), v_z)
        beliefs.variances = tempered(beliefs.variances, linear, self.order)
        return beliefs
