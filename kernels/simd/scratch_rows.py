"""Scratch: rows that are aligned and padded with zeros to whole vectors, and sums of them."""

from typing import Any

import numpy as np

from ..compiler.allocation import empty
from ..compiler.jit import kernel, leaf
from .casts import convert
from .load_store import load, load_within, span, store, store_within, zero_vector
from .vector import VECTOR_BYTES, fma, full_like, total

# Scratch rows hold a multiple of this many elements: an even number of vectors in any complex type.
ROW_MULTIPLE = 16


@leaf
def padded_length(length: int) -> int:
    return (length + ROW_MULTIPLE - 1) // ROW_MULTIPLE * ROW_MULTIPLE


@kernel
def blank_scratch(rows: int, length: int, dtype: Any) -> np.ndarray:
    """Rows of at least `length`, each aligned to a cache line, that are yet to be cleared."""
    padded = padded_length(length)
    flat = empty(rows * padded + ROW_MULTIPLE, dtype)
    start = -np.intp(flat.ctypes.data) % VECTOR_BYTES // flat.itemsize
    return flat[start : start + rows * padded].reshape((rows, padded))


@kernel
def scratch(rows: int, length: int, dtype: Any) -> np.ndarray:
    result = blank_scratch(rows, length, dtype)
    clear(result)
    return result


@leaf
def copy_row(source: np.ndarray, row: int, target: np.ndarray) -> None:
    """Copy one row of scratch into an unpadded array."""
    for i in range(0, target.size, span(target)):
        store_within(target, i, load(source, (row, i)))


@leaf
def copy_rows(source: np.ndarray, target: np.ndarray) -> None:
    for row in range(target.shape[0]):
        copy_row(source, row, target[row])


@leaf
def clear(rows: np.ndarray) -> None:
    for row in range(rows.shape[0]):
        for i in range(0, rows.shape[1], span(rows)):
            store(rows, (row, i), zero_vector(rows))


@leaf
def add_scaled(x: np.ndarray, gain: float, step: np.ndarray) -> None:
    """x += gain · step, where the step may have the higher precision."""
    for k in range(x.shape[0]):
        for v in range(x.shape[1]):
            x[k, v] += gain * step[k, v]


@leaf
def fill(rows: np.ndarray, value: float) -> None:
    """Set every real and imaginary part, padding included."""
    for row in range(rows.shape[0]):
        for i in range(0, rows.shape[1], span(rows)):
            store(rows, (row, i), full_like(zero_vector(rows), value))


@leaf
def set_scaled(target: np.ndarray, gain: float, source: np.ndarray) -> None:
    """target = gain · source, between any precisions. The source needs no padding."""
    for row in range(source.shape[0]):
        for i in range(0, source.shape[1], span(source)):
            value = convert(load_within(source, (row, i)), np.float64) * gain
            store(target, (row, i), convert(value, target))


@leaf
def mix(target: np.ndarray, a: float, x: np.ndarray, b: float, y: np.ndarray) -> None:
    """target = a·x + b·y, in one precision. The target may be either of the two."""
    for row in range(target.shape[0]):
        for i in range(0, target.shape[1], span(target)):
            store(target, (row, i), fma(load(x, (row, i)), a, load(y, (row, i)) * b))


@leaf
def dot_parts(x: np.ndarray, y: np.ndarray) -> float:
    """Re xᴴy."""
    sums = zero_vector(x)
    for row in range(x.shape[0]):
        for i in range(0, x.shape[1], span(x)):
            sums = fma(load(x, (row, i)), load(y, (row, i)), sums)
    return total(sums)


@leaf
def sum_parts(rows: np.ndarray) -> float:
    """The sum of all real and imaginary parts."""
    sums = zero_vector(rows)
    for row in range(rows.shape[0]):
        for i in range(0, rows.shape[1], span(rows)):
            sums += load(rows, (row, i))
    return total(sums)
