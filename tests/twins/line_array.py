"""Correlated and Rician gains, as plain sums of plane waves."""

import numpy as np

from .gaussian import gaussian_row

ANGLES, SCATTER = 8, 9


def steering(angles, antennas):
    return np.exp(1j * np.pi * np.multiply.outer(np.sin(angles), np.arange(antennas)))


def correlations(azimuth, spread, lags):
    """E a(θ + δ)[lag], by brute force."""
    offsets = np.linspace(-5, 5, int(200 + 40 * spread * max(lags)))
    weights = np.exp(-(offsets**2) / 2)
    return (
        np.exp(1j * np.pi * np.outer(lags, np.sin(azimuth + spread * offsets)))
        @ weights
        / weights.sum()
    )


def waves(azimuth, spread, antennas):
    """The sines of their directions, and their powers."""
    count = max(512, 2 ** int(np.ceil(np.log2(4 * antennas))))
    if (count - antennas) * spread * np.cos(azimuth) < 1:
        nodes, weights = np.polynomial.hermite_e.hermegauss(4)
        return np.sin(azimuth + spread * nodes), weights / weights.sum()
    sines = np.linspace(-1, 1, count + 1)
    low, high = (np.arcsin(np.clip(sines + side / count, -1, 1)) for side in (-1, 1))
    images = np.add.outer(
        2 * np.pi * np.array([-1, 0, 1]), [(low + high) / 2, np.pi - (low + high) / 2]
    )
    costs = (images - azimuth) ** 2 / (2 * spread**2)
    powers = (np.exp(-costs) * (costs < 10)).sum(axis=(0, 1)) * (high - low)
    powers = np.r_[powers[0] + powers[-1], powers[1:-1]] / powers.sum()
    first, *_, last = np.flatnonzero(powers)
    return sines[first : last + 1], powers[first : last + 1]


def directions(seed, frame, user):
    """A user's azimuth, and the phase of its line of sight."""
    return np.angle(gaussian_row(seed, frame, ANGLES, user, 2)) * [1 / 3, 1]


def gains(seed, frame, antennas, users, powers, spread_deg, direct=0):
    """(N, K, L), for the scattered taps' powers and that of the line of sight."""
    result = np.empty((antennas, users, len(powers)), complex)
    for user, tap in np.ndindex(users, len(powers)):
        (azimuth, phase), row = directions(seed, frame, user), user * len(powers) + tap
        if spread_deg is None:
            own = gaussian_row(seed, frame, SCATTER, row, antennas)
        else:
            sines, shares = waves(azimuth, np.radians(spread_deg), antennas)
            own = gaussian_row(seed, frame, SCATTER, row, len(sines)) * np.sqrt(shares)
            own = own @ steering(np.arcsin(sines), antennas)
        sight = (tap == 0) * np.sqrt(direct) * np.exp(1j * phase) * steering(azimuth, antennas)
        result[:, user, tap] = np.sqrt(powers[tap]) * own + sight
    return result
