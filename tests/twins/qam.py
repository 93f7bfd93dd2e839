import itertools

import numpy as np


def constellation(order):
    """Every label and its point: of a PSK's name, or by 3GPP TS 38.211, section 5.1."""
    if isinstance(order, str):
        count = {"bpsk": 2, "8psk": 8, "16psk": 16}[order]
        gray = [m ^ m >> 1 for m in range(count)]
        labels = np.array(list(itertools.product([0, 1], repeat=int(np.log2(count)))))
        return labels, np.exp(2j * np.pi * np.argsort(gray) / count).round(15)

    def amplitude(bits):
        sign = 1 - 2 * bits[0]
        return sign if len(bits) == 1 else sign * (2 ** (len(bits) - 1) - amplitude(bits[1:]))

    labels = list(itertools.product([0, 1], repeat=int(np.log2(order))))
    points = np.array([amplitude(bits[::2]) + 1j * amplitude(bits[1::2]) for bits in labels])
    return np.array(labels), points / np.sqrt(np.mean(abs(points) ** 2))


def nearest_bits(symbols, order):
    """(..., V, log2 M) labels, by exhaustive search."""
    labels, points = constellation(order)
    return labels[abs(symbols[..., None] - points).argmin(axis=-1)]


def order_of(modulation):
    """What `constellation` takes for a link's modulation."""
    return {"qpsk": 4}.get(modulation) or (
        modulation if "psk" in modulation else int(modulation[:-3])
    )


def spacing(order):
    points = constellation(order)[1]
    return abs(points[1:] - points[0]).min()
