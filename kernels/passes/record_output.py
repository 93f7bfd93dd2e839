"""Filling a detector's `Output` from its (K, V) scratch."""

import numpy as np

from ..compiler.jit import leaf
from ..simd.casts import convert
from ..simd.load_store import load, span, store_within
from .frame import Output

# How far a detector's variances hold: but for a factor, and with a gain that is yet to be fitted;
# unless the estimates or the samples show more; or as they are.
SHAPE_ONLY, AT_LEAST, EXACT = 0.0, 1.0, 2.0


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
def record_variances(out: Output, variances: np.ndarray, standing: float = AT_LEAST) -> None:
    """A row for each user, and a last one that says how far they hold."""
    for k in range(len(out.variances)):
        for v in range(out.variances.shape[1]):
            out.variances[k, v] = variances[k, v].real if k < len(variances) else standing
