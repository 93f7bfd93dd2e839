"""One antenna's channel estimate on dense matrices, with the paths' gains as the unknowns."""

import numpy as np
from scipy.special import erf

from .rivals import scores


def estimate(signs, pilots, noise_var, threshold, paths, scores=scores, boundaries=1):
    """(K, V) from signs (P, V), for a response of `paths` (L, V) with CN(0, 1) gains."""
    spectra = np.einsum("pkv,lv->pvkl", pilots, paths)
    a = np.fft.ifft(spectra, axis=1, norm="ortho").reshape(signs.size, -1)
    p, v_p, m_z, v_z = np.zeros(len(a), complex), np.sum(abs(a) ** 2) / len(a), 0, 0
    gains, mean_energy = np.zeros(a.shape[1]), np.sum(abs(a) ** 2) / a.shape[1]
    weight, damping, move = 1, 0.7, gains
    for t in range(1, 11):
        total = v_p + noise_var
        score, curvature = scores(signs.astype(complex).ravel(), p - threshold, total)
        q = curvature.mean() / total
        m_z += weight * (p + score / (np.sqrt(2 * total) * q) - m_z)
        v_z += weight * (1 / q - v_p - v_z)
        covariance = np.linalg.inv(np.eye(a.shape[1]) + a.conj().T @ a / v_z)
        before, last = gains, a @ gains
        gains = covariance @ a.conj().T @ m_z / v_z
        if last.any():
            growth = np.vdot(last, a @ gains - last).real / np.vdot(last, last).real
            pace = (abs(threshold) ** 2 + total) / np.mean(abs(last) ** 2) + v_z / mean_energy
            pace += 1 - 1 / boundaries
            stretch = 1 + np.clip(growth * max(1 / pace - 1, 0), -0.15, 0.15)
            gains, m_z = stretch * gains, stretch * m_z
        if t > 2 and np.vdot(move, gains - before).real < 0:
            damping *= 0.6
        weight, move = damping, gains - before
        v_bar = np.trace(a.conj().T @ a @ covariance).real / len(a)
        v_p = 1 / (1 / v_bar - 1 / v_z)
        p = v_p * (a @ gains / v_bar - m_z / v_z)
    return gains.reshape(pilots.shape[1], -1) @ paths


def bussgang(signs, pilots, noise_var, threshold, paths):
    """The same, as linear MMSE on a sign's mean, gain and distortion."""
    spectra = np.einsum("pkv,lv->pvkl", pilots, paths)
    a = np.fft.ifft(spectra, axis=1, norm="ortho").reshape(signs.size, -1)
    power = np.sum(abs(a) ** 2) / len(a)
    variance, parts = (power + noise_var) / 2, np.array([threshold.real, threshold.imag])
    mean = erf(-parts / np.sqrt(2 * variance))
    gain = np.mean(np.sqrt(2 / (np.pi * variance)) * np.exp(-(parts**2) / (2 * variance)))
    precision = gain**2 / (np.sum(1 - mean**2) - gain**2 * power)
    matched = precision * a.conj().T @ (signs.ravel() - mean @ [1, 1j]) / gain
    gains = np.linalg.solve(np.eye(a.shape[1]) + precision * a.conj().T @ a, matched)
    return gains.reshape(pilots.shape[1], -1) @ paths
