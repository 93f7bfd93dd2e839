import itertools

import numpy as np


def constellation(order):
    """Every label and its point, by the nested formula of 3GPP TS 38.211, section 5.1."""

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
