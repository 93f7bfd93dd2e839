"""The one-bit quantizer."""

import numpy as np
from numba import types

from ..compiler.jit import entry, inline, reads, writes
from ..simd.complex_lanes import full_complex
from ..simd.load_store import load_within, span, store_within
from ..simd.vector import Vector, full_like, where


@inline
def signs(samples: Vector, threshold: complex) -> Vector:
    """sign(samples − threshold) in each real dimension, with sign(0) = +1."""
    return where(samples < full_complex(samples, threshold), full_like(samples, -1.0), 1.0)


@entry(lambda complex_: types.none(reads(complex_, 2), reads(complex_, 1), writes(complex_, 2)))
def fill_signs(samples: np.ndarray, thresholds: np.ndarray, out: np.ndarray) -> None:
    for n in range(samples.shape[0]):
        for i in range(0, samples.shape[1], span(samples)):
            store_within(out, (n, i), signs(load_within(samples, (n, i)), thresholds[n]))
