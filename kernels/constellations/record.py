"""A constellation, as kernels read it."""

import numba
import numpy as np

MOST_BITS = 12
RECORD = np.dtype(
    [
        ("bits", np.int64),  # log2 M
        ("side", np.int64),  # the levels on each axis of square QAM, and otherwise zero
        ("spacing", np.float64),  # the least distance between two points
        ("box", np.complex128),  # the largest real part, and the largest imaginary part
        ("powers", np.complex128),  # the mean square of each
        # Slicing gives a label for each part of a symbol. These say where each bit stands there.
        ("parts", np.int64, MOST_BITS),
        ("shifts", np.int64, MOST_BITS),
        ("points", np.complex128, 2**MOST_BITS),  # by their bits, of which the first is highest
    ],
    align=True,
)
CONSTELLATION = numba.from_dtype(RECORD)
