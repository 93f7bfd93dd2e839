"""Whether a detector has diverged on a frame, judged against the symbols sent."""

import numpy as np

from ..compiler.jit import leaf
from ..simd.load_store import load_within, span, zero_vector
from ..simd.vector import fma, total

# The iterates that it takes. The last may be projected unlike the others, so it is left out.
ITERATES = 3
# Of the final error's energy. Steps that settle stay far below it, and steps that swing far above.
_MOST_WASTE = 0.25


@leaf
def has_overshot(iterates: np.ndarray, sent: np.ndarray, error_energy: float) -> bool:
    """Whether the last step but one made much of the error that it left.

    For a step d that leaves the error r, 2·Re dᴴr is ‖d‖² less the fall in the error's energy.
    """
    waste = zero_vector(sent)
    for k in range(len(sent)):
        for v in range(0, sent.shape[1], span(sent)):
            before, after = load_within(iterates, (0, k, v)), load_within(iterates, (1, k, v))
            waste = fma(after - before, after - load_within(sent, (k, v)), waste)
    return 2 * total(waste) > _MOST_WASTE * error_energy
