"""A link's code, and how the kernels that encode and decode are called.

They are called by address, so a link without a code compiles neither.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types

from ..coding.block import CODE
from ..compiler.jit import writes
from ..measurements.tally import TALLY
from ..parallel.threads_per_frame import FRAME_THREADS
from ..passes.frame import caller, frame_type, output_type


class Coding(NamedTuple):
    """Without a code there are no blocks, and the rest is zero."""

    blocks: np.ndarray  # those of one user in one frame
    iterations: int = 0
    encoder: int = 0
    ratios: int = 0  # the address of the kernel that turns estimates into bit ratios
    decoder: int = 0


CODING = types.NamedTuple((CODE, *[types.int64] * 4), Coding)


def encoder_signature(complex_: Any) -> Any:
    """(coding, seed, frame number, frame, (K, V) scratch to fill). False means out of memory."""
    whole = types.int64
    return types.boolean(CODING, whole, whole, frame_type(complex_), writes(complex_, 2))


def decoder_signature(complex_: Any) -> Any:
    """(coding, seed, frame number, frame, threads, a detector's output, its tally, that by user).

    The tallies come in as those of an uncoded frame, and the second may have no rows. False means
    out of memory.
    """
    whole, filled = types.int64, (output_type(complex_), TALLY, writes(types.float64, 2))
    return types.boolean(CODING, whole, whole, frame_type(complex_), FRAME_THREADS, *filled)


call_encoder, call_decoder = caller(encoder_signature), caller(decoder_signature)
