"""The Gray labels of QAM symbols, as bits."""

import numpy as np

from .._validation.arrays import allocate_result, real_view
from ..kernels.numerics.qam import fill_labels
from .modulation import BITS_PER_SYMBOL, levels_per_dimension


def label_shifts(modulation: str) -> np.ndarray:
    """A symbol's bits alternate between its real and imaginary labels, highest bit first."""
    return np.arange(BITS_PER_SYMBOL[modulation] // 2, dtype=np.int8)[::-1, None]


def nearest_bits(symbols: np.ndarray, modulation: str) -> np.ndarray:
    """The int8 bits (..., V·log2 M) nearest to finite, contiguous symbols (..., V)."""
    amplitudes = real_view(symbols)
    labels = allocate_result("symbols", symbols, amplitudes.shape, np.dtype(np.int32))
    fill_labels[amplitudes.dtype](amplitudes, levels_per_dimension(modulation), labels)
    pairs = labels.astype(np.int8).reshape(-1, 1, 2) >> label_shifts(modulation) & 1
    return pairs.reshape(*symbols.shape[:-1], -1)
