"""The box and norm projections, on (K, V) scratch whose padding is zero."""

import math

import numpy as np

from ..compiler.jit import leaf
from ..simd.casts import convert
from ..simd.complex_lanes import full_complex
from ..simd.load_store import load, span, store, zero_vector
from ..simd.vector import fma, total


@leaf
def project_to_box(x: np.ndarray, corner: complex) -> None:
    limit = full_complex(zero_vector(x), corner)
    for k in range(x.shape[0]):
        for v in range(0, x.shape[1], span(x)):
            store(x, (k, v), max(min(load(x, (k, v)), limit), -limit))


@leaf
def project_to_norm(x: np.ndarray, energy: float) -> None:
    """Scale x to ‖x‖² = energy. Zero has no direction, and stays."""
    squares = convert(zero_vector(x), np.float64)
    for k in range(x.shape[0]):
        for v in range(0, x.shape[1], span(x)):
            value = convert(load(x, (k, v)), np.float64)
            squares = fma(value, value, squares)
    gain = math.sqrt(energy / max(total(squares), 1e-290))
    for k in range(x.shape[0]):
        for v in range(0, x.shape[1], span(x)):
            store(x, (k, v), convert(convert(load(x, (k, v)), np.float64) * gain, x))
