import functools

import numpy as np

from .gaussian import gaussian_row, word_pair
from .qam import constellation

TAPS, SYMBOLS, NOISE, THRESHOLDS, USERS, PILOTS, PILOT_NOISE = range(7)


def active_mask(active, subcarriers):
    """The subcarriers nearest DC; of two equally near, the lower comes first."""
    mask, frequencies = np.zeros(subcarriers, bool), np.fft.fftfreq(subcarriers)
    mask[np.lexsort([frequencies, abs(frequencies)])[:active]] = True
    return mask


def gaussian_rows(seed, frame, stream, count, size):
    return np.array([gaussian_row(seed, frame, stream, row, size) for row in range(count)])


def symbol_rows(seed, frame, stream, count, size, order):
    words = [[word_pair(seed, frame, stream, k, v) for v in range(size)] for k in range(count)]
    if isinstance(order, str):
        return constellation(order)[1][np.array(words)[..., 0] % len(constellation(order)[1])]
    side = int(order**0.5)
    return (side - 1 - 2 * (np.array(words) % side)) @ [1, 1j] / np.sqrt(2 * (order - 1) / 3)


def apply(response, symbols):
    """Ax, for (..., K, V) arrays that broadcast."""
    return np.fft.ifft((response * symbols).sum(axis=-2), norm="ortho")


def quantize(samples, thresholds):
    shifted = samples - thresholds[..., None]
    return np.where(shifted.real >= 0, 1, -1) + 1j * np.where(shifted.imag >= 0, 1, -1)


def transmit(taps, symbols):
    """OFDM over the air: inverse DFT, cyclic prefix, linear convolution, prefix removal."""
    antennas, users, length = taps.shape
    subcarriers, prefix = symbols.shape[1], length - 1
    air = np.zeros((antennas, subcarriers + 2 * prefix), complex)
    for k in range(users):
        body = np.fft.ifft(symbols[k], norm="ortho")
        signal = np.concatenate([body[subcarriers - prefix :], body])
        for n in range(antennas):
            air[n] += np.convolve(taps[n, k], signal)
    return air[:, prefix : prefix + subcarriers]


def draw(shape, order, powers, noise_var, threshold_var, seed, frame, active=None):
    """One frame's (received, response, thresholds, symbols), transmitted in the time domain."""
    antennas, users, subcarriers = shape
    length, rows = len(powers), functools.partial(gaussian_rows, seed, frame)
    symbols = symbol_rows(seed, frame, SYMBOLS, users, subcarriers, order)
    symbols *= active_mask(active or subcarriers, subcarriers)
    taps = rows(TAPS, antennas, users * length).reshape(antennas, users, length) * np.sqrt(powers)
    thresholds = rows(THRESHOLDS, 1, antennas)[0] * np.sqrt(threshold_var)
    samples = transmit(taps, symbols) + rows(NOISE, antennas, subcarriers) * np.sqrt(noise_var)
    phases = np.outer(np.arange(length), np.arange(subcarriers)) / subcarriers
    return quantize(samples, thresholds), taps @ np.exp(-2j * np.pi * phases), thresholds, symbols


def receive(response, frames, seed, frame):
    """The signs that a response gives, with the symbols and thresholds of one drawn frame."""
    noise = gaussian_rows(seed, frame, NOISE, *frames.received.shape[1:])
    samples = apply(response, frames.symbols[0]) + noise * np.sqrt(frames.noise_var)
    return quantize(samples, frames.thresholds[0])
