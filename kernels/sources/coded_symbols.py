"""The symbols of a coded frame: each user's message, encoded and mapped."""

import numpy as np
from numba import types

from ..coding.encode import encode_block, encoder_scratch
from ..compiler.allocation import empty
from ..compiler.jit import addressable, entry, leaf, writes
from ..numerics.random_numbers import LANES, Key, philox
from ..passes.frame import Frame
from ..passes.guard_band import active_subcarrier
from ..simd.casts import convert
from ..simd.load_store import store_within
from .coding import Coding, encoder_signature
from .model import MESSAGE_STREAM


@leaf
def fill_message(seed: int, number: int, user: int, out: np.ndarray) -> None:
    """Fill int8 with equally likely bits. Drawing them again is cheaper than keeping them."""
    i = counter = 0
    while i < len(out):
        for words in philox(Key(seed, number, MESSAGE_STREAM), user, counter):
            for shift in range(min(32, -((i - len(out)) // LANES))):
                store_within(out, i, convert(words >> shift & 1, out))
                i += LANES
        counter += LANES


@entry(lambda bit: types.none(types.int64, types.int64, writes(bit, 3)))
def fill_messages(seed: int, start: int, out: np.ndarray) -> None:
    """Fill (F, K, k) with the messages of the frames from `start` on."""
    for i in range(len(out)):
        for user in range(out.shape[1]):
            fill_message(seed, start + i, user, out[i, user])


@leaf
def _modulate(frame: Frame, bits: np.ndarray, out: np.ndarray) -> None:
    width = frame.constellation.bits
    for index in range(frame.active):
        label = 0
        for i in range(index * width, (index + 1) * width):
            label = 2 * label + bits[i]
        out[active_subcarrier(frame, index)] = frame.constellation.points[label]


@addressable(encoder_signature)
def encode_frame(
    coding: Coding,
    seed: int,
    number: int,
    symbol: int,
    is_new: bool,
    frame: Frame,
    coded: np.ndarray,
    x: np.ndarray,
) -> bool:
    if is_new:
        last, work = coding.blocks[-1], encoder_scratch(coding.blocks)
        message = empty(last.message_start + last.message_bits, np.int8)
        for user in range(len(x)):
            fill_message(seed, number, user, message)
            for block in coding.blocks:
                encode_block(block, message, work, coded[user])
    start = symbol * coding.symbol_bits
    for user in range(len(x)):
        _modulate(frame, coded[user, start : start + coding.symbol_bits], x[user])
    return True
