"""The levels of a uniform quantizer: the odd integers up to ±top, where top = 2^b − 1."""

from typing import Any

import numpy as np
from numba import types

from ..compiler.jit import entry, inline, reads, writes
from ..simd.complex_lanes import full_complex
from ..simd.floor_and_signs import floor
from ..simd.load_store import load, load_within, span, store_within, zero_vector
from ..simd.vector import Vector, fma, total


@inline
def _level_of(in_steps: Vector, top: float) -> Vector:
    return max(min(fma(floor(in_steps), 2.0, 1.0), top), -top)


@inline
def levels(samples: Vector, threshold: complex, step: float, top: float) -> Vector:
    """2·⌊(y − τ)/Δ⌋ + 1, clipped. It divides, so that a sample on a boundary always goes up."""
    return _level_of((samples - full_complex(samples, threshold)) / step, top)


def _fill_signature(complex_: Any) -> Any:
    inputs = reads(complex_, 2), reads(complex_, 1), reads(types.float64, 1), types.float64
    return types.none(*inputs, writes(complex_, 2))


@entry(_fill_signature)
def fill_levels(
    samples: np.ndarray, thresholds: np.ndarray, steps: np.ndarray, top: float, out: np.ndarray
) -> None:
    for n in range(samples.shape[0]):
        for i in range(0, samples.shape[1], span(samples)):
            row = load_within(samples, (n, i))
            store_within(out, (n, i), levels(row, thresholds[n], steps[n], top))


@entry(lambda real: types.boolean(reads(real, 1), types.float64))
def are_levels(parts: np.ndarray, top: float) -> bool:
    whole, strays = len(parts) // span(parts) * span(parts), zero_vector(parts)
    for i in range(0, whole, span(parts)):
        strays += abs(load(parts, i) - _level_of(load(parts, i) * 0.5, top))
    for i in range(whole, len(parts)):
        if parts[i] % 2 != 1 or abs(parts[i]) > top:
            return False
    return total(strays) == 0
