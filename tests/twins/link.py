import numpy as np

from .gaussian import gaussian_row, word_pair

TAPS, SYMBOLS, NOISE, THRESHOLDS = range(4)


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


def draw(shape, order, powers, noise_var, threshold_var, seed, frame):
    """One frame's (received, response, thresholds, symbols), transmitted in the time domain."""
    antennas, users, subcarriers = shape
    side, length = int(order**0.5), len(powers)

    def rows(stream, count, size):
        return np.array([gaussian_row(seed, frame, stream, row, size) for row in range(count)])

    words = [
        [word_pair(seed, frame, SYMBOLS, k, v) for v in range(subcarriers)] for k in range(users)
    ]
    symbols = (side - 1 - 2 * (np.array(words) % side)) @ [1, 1j] / np.sqrt(2 * (order - 1) / 3)
    taps = rows(TAPS, antennas, users * length).reshape(antennas, users, length) * np.sqrt(powers)
    thresholds = rows(THRESHOLDS, 1, antennas)[0] * np.sqrt(threshold_var)
    samples = transmit(taps, symbols) + rows(NOISE, antennas, subcarriers) * np.sqrt(noise_var)
    phases = np.outer(np.arange(length), np.arange(subcarriers)) / subcarriers
    return quantize(samples, thresholds), taps @ np.exp(-2j * np.pi * phases), thresholds, symbols
