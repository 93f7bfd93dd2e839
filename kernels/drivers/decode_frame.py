"""The end of a coded frame: from a detector's output to the errors that decoding leaves."""

from typing import Any

import numpy as np
from numba import types

from ..coding.block import Block
from ..coding.decode import decode_block, decoder_scratch
from ..compiler.jit import addressable, entry, leaf, writes
from ..detectors.bit_ratios import call_ratios
from ..parallel.threads_per_frame import ALONE, FrameThreads
from ..passes.frame import Frame, Output, frame_shape
from ..passes.frame_stack import FrameStack, frame_at, stack_type
from ..sources.coded_symbols import fill_message
from ..sources.coding import CODING, Coding, call_decoder, decoder_signature
from .frame_loops import TALLIES

_BIT_ERRORS, _BLOCK_ERRORS, _CODED_BIT_ERRORS = map(
    TALLIES.index, ("bit_errors", "block_errors", "coded_bit_errors")
)


@leaf
def _wrong_bits(block: Block, decoded: np.ndarray, sent: np.ndarray) -> int:
    decoded, sent, wrong = decoded[block.message_start :], sent[block.message_start :], 0
    for i in range(block.message_bits):
        wrong += decoded[i] ^ sent[i]
    return wrong


@addressable(decoder_signature)
def decode_frame(
    coding: Coding,
    seed: int,
    number: int,
    frame: Frame,
    threads: FrameThreads,
    out: Output,
    tally: np.ndarray,
) -> bool:
    users, last = frame_shape(frame)[1], coding.blocks[-1]
    ratios = np.empty((users, last.coded_start + last.coded_bits), frame.received.real.dtype)
    if not call_ratios(coding.ratios, (frame, threads, out, ratios)):
        return False
    messages = np.empty((2, last.message_start + last.message_bits), np.int8)
    sent, decoded, work = messages[0], messages[1], decoder_scratch(coding.blocks)
    bit_errors = block_errors = 0
    for user in range(users):
        fill_message(seed, number, user, sent)
        for block in coding.blocks:
            decode_block(block, ratios[user], coding.iterations, work, decoded)
            wrong = _wrong_bits(block, decoded, sent)
            bit_errors, block_errors = bit_errors + wrong, block_errors + (wrong > 0)
    tally[_CODED_BIT_ERRORS] = tally[_BIT_ERRORS]
    tally[_BIT_ERRORS], tally[_BLOCK_ERRORS] = bit_errors, block_errors
    return True


def _estimate_signature(complex_: Any) -> Any:
    whole, arrays = types.int64, (writes(complex_, 3), writes(types.float64, 1))
    return types.boolean(CODING, whole, whole, stack_type(complex_), whole, *arrays)


@entry(_estimate_signature)
def decode_estimate(
    coding: Coding,
    seed: int,
    start: int,
    frames: FrameStack,
    i: int,
    estimate: np.ndarray,
    tally: np.ndarray,
) -> bool:
    """The same for (1, K, V) symbols that Python made of frame `start + i`."""
    out = Output(estimate, np.empty((0, 0)))
    arguments = coding, seed, start + i, frame_at(frames, i), ALONE, out, tally
    return call_decoder(coding.decoder, arguments)
