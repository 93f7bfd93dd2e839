"""PQND as a skilled user would write it in float64 NumPy and SciPy.

Subcarriers lead, so that both products are batched BLAS calls, which beat `einsum` and
broadcasting. Nothing is validated, and the response is never conjugated.
"""

import numpy as np
from scipy import fft, special


def numpy_pqnd(received, response, noise_var, order, thresholds, iterations=6, step=0.7):
    antennas, users, subcarriers = response.shape
    matrices = np.ascontiguousarray(response.transpose(2, 0, 1))
    parts = matrices.view(float)
    weights = 1 / np.einsum("vnk,vnk->vk", parts, parts).reshape(subcarriers, users, 2).sum(axis=2)
    r = np.ascontiguousarray(received.T).view(float)

    def combine(samples):
        spectra = fft.fft(samples.view(complex), axis=0, norm="ortho")
        return weights * (spectra.conj()[:, None] @ matrices)[:, 0].conj()

    x = np.sqrt(np.pi * (users + noise_var + np.mean(abs(thresholds) ** 2)) / 4) * combine(r)
    damped = max(noise_var, 10 ** (-(20 - 150 * users / antennas) / 10))
    scaled_signs = r * np.sqrt(2 / damped)
    box = (np.sqrt(order) - 1) * np.sqrt(1.5 / (order - 1))
    for t in range(iterations):
        y = fft.ifft((matrices @ x[..., None])[..., 0], axis=0, norm="ortho", overwrite_x=True)
        y -= thresholds
        u = scaled_signs * y.view(float)
        phi = np.sqrt(2 / np.pi) / special.erfcx(u * -np.sqrt(0.5))
        gamma = -np.vdot(phi, u + phi) / u.size
        x -= step * np.sqrt(damped / 2) / gamma * combine(r * phi)
        if t < iterations - 1:
            np.clip(x.view(float), -box, box, out=x.view(float))
    return x.T * (np.sqrt(x.size) / np.linalg.norm(x))
