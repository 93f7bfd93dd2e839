"""Products with a fixed matrix, such as the responses of a channel's paths.

The matrix is held as panels: a row for each vector of its columns, which runs down the matrix. So
the product reads it in memory order, and no two of its rows compete for a cache set.
"""

import numpy as np

from ..compiler.jit import inline, leaf
from ..simd.complex_lanes import times_j
from ..simd.load_store import load, span, store_within, zero_vector
from ..simd.vector import VECTOR_BYTES, Vector, fma

# Rows of the result that share each load of the matrix.
ROWS_AT_ONCE = 3
_Sums = tuple[Vector, Vector]


def as_panels(matrix: np.ndarray, dtype: np.dtype) -> np.ndarray:
    (depth, columns), width = matrix.shape, VECTOR_BYTES // dtype.itemsize
    count = -(-columns // width)
    padded = np.zeros((depth, count * width), dtype)
    padded[:, :columns] = matrix
    panels = padded.reshape(depth, count, width).swapaxes(0, 1)
    return np.ascontiguousarray(panels).reshape(count, depth * width)


@leaf
def panel_depth(panels: np.ndarray) -> int:
    """The matrix's number of rows."""
    return panels.shape[1] // span(panels)


@inline
def _add(sums: _Sums, row: Vector, weight: complex) -> _Sums:
    return fma(row, weight.real, sums[0]), fma(row, weight.imag, sums[1])


@leaf
def combine(weights: np.ndarray, panels: np.ndarray, out: np.ndarray) -> None:
    """out = weights @ matrix. Neither needs padding, and zeros in that of `out` stay."""
    width, last, zero = span(panels), len(weights) - 1, zero_vector(panels)
    for first in range(0, len(weights), ROWS_AT_ONCE):
        second, third = min(first + 1, last), min(first + 2, last)
        for panel in range(len(panels)):
            a = b = c = (zero, zero)
            for i in range(panel_depth(panels)):
                row, at = load(panels, (panel, i * width)), np.uintp(i)
                a = _add(a, row, weights[np.uintp(first), at])
                b = _add(b, row, weights[np.uintp(second), at])
                c = _add(c, row, weights[np.uintp(third), at])
            store_within(out, (first, panel * width), a[0] + times_j(a[1]))
            store_within(out, (second, panel * width), b[0] + times_j(b[1]))
            store_within(out, (third, panel * width), c[0] + times_j(c[1]))
