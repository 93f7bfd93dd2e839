"""The end of a coded frame: from a detector's output to the errors that decoding leaves."""

from typing import Any

import numpy as np

from ..coding.block import Block
from ..coding.decode import decode_block, decoder_scratch
from ..compiler.allocation import empty
from ..compiler.jit import addressable, leaf
from ..detectors.bit_ratios import call_ratios
from ..measurements.tally import BIT_ERRORS, BLOCK_ERRORS, CODED_BIT_ERRORS
from ..parallel.threads_per_frame import FrameThreads
from ..passes.frame import Frame, Output
from ..simd.load_store import load_within, span, store_within
from ..sources.coded_symbols import fill_message
from ..sources.coding import Coding, decoder_signature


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
    symbol: int,
    frame: Frame,
    threads: FrameThreads,
    out: Output,
    ratios: np.ndarray,
    tally: Any,
    by_user: np.ndarray,
) -> bool:
    if not call_ratios(coding.ratios, (frame, threads, out, ratios[symbol])):
        return False
    if symbol < coding.symbols - 1:
        return True
    users, last, width = ratios.shape[1], coding.blocks[-1], coding.symbol_bits
    in_order = empty(coding.symbols * width, ratios.dtype)
    messages = empty((2, last.message_start + last.message_bits), np.int8)
    sent, decoded, work = messages[0], messages[1], decoder_scratch(coding.blocks)
    tally.coded_bit_errors, tally.bit_errors = tally.bit_errors, 0
    for user in range(users):
        bit_errors = block_errors = 0
        fill_message(seed, number, user, sent)
        for s in range(coding.symbols):
            for i in range(0, width, span(ratios)):
                store_within(in_order, s * width + i, load_within(ratios, (s, user, i)))
        for block in coding.blocks:
            decode_block(block, in_order, coding.iterations, work, decoded)
            wrong = _wrong_bits(block, decoded, sent)
            bit_errors, block_errors = bit_errors + wrong, block_errors + (wrong > 0)
        tally.bit_errors += bit_errors
        tally.block_errors += block_errors
        if len(by_user):
            by_user[CODED_BIT_ERRORS, user] = by_user[BIT_ERRORS, user]
            by_user[BIT_ERRORS, user], by_user[BLOCK_ERRORS, user] = bit_errors, block_errors
    return True
