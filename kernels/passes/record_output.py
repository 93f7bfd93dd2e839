"""Filling a detector's `Output` from its (K, V) scratch."""

import numpy as np

from ..compiler.jit import leaf
from ..simd.casts import convert
from ..simd.load_store import load, span, store_within
from .frame import Output


@leaf
def is_recorded(out: Output, iterations_left: int) -> bool:
    """Estimates fill from the end, so that room for one gets only the result."""
    return iterations_left < len(out.estimates)


@leaf
def record(out: Output, iterations_left: int, x: np.ndarray) -> None:
    if is_recorded(out, iterations_left):
        estimate = out.estimates[len(out.estimates) - 1 - iterations_left]
        for k in range(len(estimate)):
            for v in range(0, estimate.shape[1], span(x)):
                store_within(estimate, (k, v), convert(load(x, (k, v)), estimate))


@leaf
def record_variances(out: Output, variances: np.ndarray) -> None:
    for k in range(out.variances.shape[0]):
        for v in range(out.variances.shape[1]):
            out.variances[k, v] = variances[k, v].real
