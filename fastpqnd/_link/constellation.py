"""A modulation in the form that the kernels take, and the bits of its nearest points."""

import functools

import numpy as np

from .._validation.arrays import allocate_result
from ..kernels.constellations.constellation import fill_labels
from ..kernels.constellations.record import RECORD
from .modulation import BITS_PER_SYMBOL, points_of, square_qam


@functools.cache
def constellation_record(modulation: str) -> np.ndarray:
    points, bits = points_of(modulation), BITS_PER_SYMBOL[modulation]
    is_square = bits % 2 == 0 and np.array_equal(points, square_qam(bits))
    record, parts = np.zeros(1, RECORD), points.view(float).reshape(-1, 2)
    record["bits"], record["side"] = bits, is_square * 2 ** (bits // 2)
    gaps = abs(points - points[: 1 if is_square else None, None])
    record["spacing"] = gaps[gaps > 0].min()
    record["box"], record["powers"] = abs(parts).max(axis=0) @ [1, 1j], (parts**2).mean(0) @ [1, 1j]
    shifts, record["parts"][0, :bits] = np.divmod(np.arange(bits), 1 + is_square)
    record["shifts"][0, :bits], record["points"][0, : len(points)] = shifts[-1] - shifts, points
    record.flags.writeable = False
    return record


def nearest_bits(symbols: np.ndarray, modulation: str) -> np.ndarray:
    """The int8 bits (..., V·log2 M) nearest to finite, contiguous symbols (..., V)."""
    record, width = constellation_record(modulation), BITS_PER_SYMBOL[modulation]
    labels = allocate_result("symbols", symbols, (symbols.size, 2), np.dtype(np.int32))
    fill_labels[symbols.dtype](record, symbols.reshape(-1), labels.reshape(-1))
    parts, shifts = record["parts"][0, :width], record["shifts"][0, :width].astype(np.int16)
    bits = (labels.astype(np.int16).take(parts, axis=1) >> shifts & 1).astype(np.int8)
    return bits.reshape(*symbols.shape[:-1], symbols.shape[-1] * width)
