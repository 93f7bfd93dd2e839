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
    symbols: int = 0  # the OFDM symbols that they span
    symbol_bits: int = 0  # a user's coded bits in each
    iterations: int = 0
    encoder: int = 0
    ratios: int = 0  # the address of the kernel that turns estimates into bit ratios
    decoder: int = 0


CODING = types.NamedTuple((CODE, *[types.int64] * 6), Coding)


def encoder_signature(complex_: Any) -> Any:
    """(coding, seed, frame number, symbol, whether to encode, frame, coded bits, scratch).

    It fills the (K, V) scratch with that OFDM symbol of the frame's (K, n) bits. False means out of
    memory.
    """
    arrays = frame_type(complex_), writes(types.int8, 2), writes(complex_, 2)
    return types.boolean(CODING, *[types.int64] * 3, types.boolean, *arrays)


def decoder_signature(complex_: Any) -> Any:
    """(coding, seed, frame number, symbol, frame, threads, output, ratios, tally, that by user).

    It keeps each symbol's part of the (S, K, bits) ratios, and decodes after the last. The tallies
    come in as those of an uncoded frame, and the second may have no rows. False: out of memory.
    """
    given = frame_type(complex_), FRAME_THREADS, output_type(complex_)
    ratios = writes(complex_.underlying_float, 3)
    return types.boolean(
        CODING, *[types.int64] * 3, *given, ratios, TALLY, writes(types.float64, 2)
    )


call_encoder, call_decoder = caller(encoder_signature), caller(decoder_signature)
