"""One antenna's channel estimate on dense matrices, with the paths' gains as the unknowns."""

import numpy as np

from .rivals import scores


def estimate(signs, pilots, noise_var, threshold, paths, iterations=12, damping=0.7):
    """(K, V) from signs (P, V), for a response of `paths` (L, V) with CN(0, 1) gains."""
    spectra = np.einsum("pkv,lv->pvkl", pilots, paths)
    a = np.fft.ifft(spectra, axis=1, norm="ortho").reshape(signs.size, -1)
    p, v_p, m_z, v_z = np.zeros(len(a), complex), np.sum(abs(a) ** 2) / len(a), 0, 0
    for weight in [1] + [damping] * (iterations - 1):
        total = v_p + noise_var
        score, curvature = scores(signs.astype(complex).ravel(), p - threshold, total)
        q = curvature.mean() / total
        m_z += weight * (p + score / (np.sqrt(2 * total) * q) - m_z)
        v_z += weight * (1 / q - v_p - v_z)
        covariance = np.linalg.inv(np.eye(a.shape[1]) + a.conj().T @ a / v_z)
        gains = covariance @ a.conj().T @ m_z / v_z
        v_bar = np.trace(a.conj().T @ a @ covariance).real / len(a)
        v_p = 1 / (1 / v_bar - 1 / v_z)
        p = v_p * (a @ gains / v_bar - m_z / v_z)
    return gains.reshape(pilots.shape[1], -1) @ paths
