"""The detectors on the paper's dense real matrices: no FFT and no per-subcarrier structure."""

import numpy as np
from scipy.linalg import block_diag, dft
from scipy.special import log_ndtr

from .auto import AutoTwin
from .link import active_mask
from .normal import phi_psi
from .qam import constellation
from .rivals import Rivals


def stack(array):
    """(rows, V) complex as the paper's real vector: sample by sample, real parts first."""
    flat = array.T.ravel()
    return np.concatenate([flat.real, flat.imag])


class DenseProblem(Rivals, AutoTwin):
    """The unknowns are the symbols on the active subcarriers alone."""

    def __init__(self, received, response, noise_var, order, thresholds, active=None):
        self.antennas, self.users, self.subcarriers = n, k, v = response.shape
        blocks = block_diag(*response.astype(complex).transpose(2, 0, 1))
        self.mask, self.order = active_mask(active or v, v), order
        g = np.kron(dft(v, scale="sqrtn"), np.eye(n)).conj().T @ blocks[:, self.mask.repeat(k)]
        self.a, self.signs, self.offsets = g, received.T.flatten(), np.tile(thresholds, v)
        self.g = np.block([[g.real, -g.imag], [g.imag, g.real]])
        self.r = stack(received)
        self.tau = stack(np.repeat(thresholds[:, None], v, axis=1))
        self.noise_var = noise_var
        points = constellation(order)[1]
        self.box = np.repeat([points.real.max(), points.imag.max()], g.shape[1])
        self.response = response
        input_var = k * self.mask.mean() + noise_var + np.mean(abs(thresholds) ** 2)
        self.rescaled = np.sqrt(np.pi * input_var / 4) * self.r
        self.weights = 1 / np.diag(self.g.T @ self.g)

    def unstack(self, x):
        return self.on_grid([1, 1j] @ x.reshape(2, -1))

    def on_grid(self, values):
        grid = np.zeros((self.users, self.subcarriers), values.dtype)
        grid[:, self.mask] = values.reshape(-1, self.users).T
        return grid

    def mrc(self):
        return self.unstack(self.weights * (self.g.T @ self.rescaled))

    def zf(self):
        self.shapes = self.on_grid(np.diag(np.linalg.inv(self.a.conj().T @ self.a)).real)
        return self.unstack(np.linalg.pinv(self.g) @ self.rescaled)

    def margins(self, x, noise_var):
        return np.sqrt(2 / noise_var) * self.r * (self.g @ x - self.tau)

    def slopes(self, x, noise_var):
        return self.slopes_at(self.g @ x, noise_var)

    def slopes_at(self, samples, noise_var):
        phi, psi = phi_psi(np.sqrt(2 / noise_var) * self.r * (samples - self.tau))
        return self.r * phi, psi

    def log_likelihood(self, estimate):
        return log_ndtr(self.margins(stack(estimate), self.noise_var)).sum()

    def pqnd(self, step=0.7, **settings):
        return self.second_order(lambda psi: np.diag(psi.mean() / self.weights), step, **settings)

    def pqnd_zf(self, step=0.7, **settings):
        return self.second_order(lambda psi: psi.mean() * self.g.T @ self.g, step, **settings)

    def newton(self, step=1, **settings):
        return self.second_order(lambda psi: self.g.T @ np.diag(psi) @ self.g, step, **settings)

    def onebox(self, step=None, damping_snr_db=15, **settings):
        n, k = self.antennas, self.users
        step = step or np.sqrt(k) / ((1.5 + 2.5 / k) * n + 25 * k)
        return self.iterate(lambda slope, *_: step * slope, damping_snr_db, **settings)

    def second_order(
        self, hessian, step, damping_snr_db=None, damping_offset_db=20, damping_slope_db=150, **rest
    ):
        def change(slope, psi, noise_var, x):
            gradient = np.sqrt(2 / noise_var) * slope
            return -step * np.linalg.solve(2 / noise_var * hessian(psi), gradient)

        if damping_snr_db is None:
            damping_snr_db = damping_offset_db - damping_slope_db * self.users / self.antennas
        return self.iterate(change, damping_snr_db, **rest)

    def iterate(
        self,
        change,
        damping_snr_db,
        iterations=6,
        box_projection=True,
        norm_projection=True,
        start="mrc",
        nesterov=False,
    ):
        """Return the result, and leave every iterate in `self.iterates`."""
        noise_var = self.noise_var * max(1, 1 / self.noise_var / 10 ** (damping_snr_db / 10))
        x = stack(self.mrc()[:, self.mask]) * (start == "mrc")
        previous, pace = x, 1
        self.iterates = [self.unstack(x)]
        for t in range(1, iterations + 1):
            score, psi = self.slopes(x, noise_var)
            x = x + change(self.g.T @ score, psi, noise_var, x)
            if t < iterations and box_projection:
                x = np.sign(x) * np.minimum(abs(x), self.box)
            if t == iterations and norm_projection:
                x = x * np.sqrt(len(x) / 2) / np.linalg.norm(x)
            self.iterates.append(self.unstack(x))
            if nesterov:
                next_pace = (1 + np.sqrt(1 + 4 * pace**2)) / 2
                x, previous, pace = x + (pace - 1) / next_pace * (x - previous), x, next_pace
        return self.iterates[-1]

    def run(self, detector, **settings):
        return getattr(self, identifier(detector))(**settings)


def identifier(detector):
    return detector.replace("-", "_").replace("1", "one")
