"""Encoding and decoding a batch of words, each of which holds all the blocks of a code.

Workers take blocks from a queue, since one that fails takes many times as long as one that is
clean.
"""

from typing import Any

import numpy as np
from numba import prange, types

from ..coding.block import CODE
from ..coding.decode import DecoderScratch, decode_block, decoder_scratch
from ..coding.encode import encode_block, encoder_scratch
from ..compiler.jit import driver, leaf, reads, writes
from ..parallel.queue_and_clock import claims, new_queue
from ..parallel.threads_per_frame import FRAME_THREADS, FrameThreads

# A worker takes about this many coded bits at once, so that short blocks do not crowd the queue.
BITS_PER_TURN = 2**14


@leaf
def _turns(code: np.ndarray, words: int) -> tuple[int, int]:
    """How many turns the words take, and the blocks in each."""
    at_once = max(1, BITS_PER_TURN // code[0].coded_bits)
    return -(-words * len(code) // at_once), at_once


@leaf
def _encode_worker(
    queue: np.ndarray, code: np.ndarray, messages: np.ndarray, work: Any, coded: np.ndarray
) -> None:
    turns, at_once = _turns(code, len(coded))
    for turn in claims(queue, turns):
        for i in range(turn * at_once, min((turn + 1) * at_once, len(coded) * len(code))):
            word, block = i // len(code), code[i % len(code)]
            encode_block(block, messages[word], work, coded[word])


@driver(lambda bit: types.none(types.int64, FRAME_THREADS, CODE, reads(bit, 2), writes(bit, 2)))
def encode_words(
    workers: int, threads: FrameThreads, code: np.ndarray, messages: np.ndarray, coded: np.ndarray
) -> None:
    queue = new_queue()
    for _ in prange(workers):
        _encode_worker(queue, code, messages, encoder_scratch(code), coded)


@leaf
def _decode_worker(
    queue: np.ndarray,
    code: np.ndarray,
    ratios: np.ndarray,
    iterations: int,
    work: DecoderScratch,
    messages: np.ndarray,
) -> None:
    turns, at_once = _turns(code, len(ratios))
    for turn in claims(queue, turns):
        for i in range(turn * at_once, min((turn + 1) * at_once, len(ratios) * len(code))):
            word, block = i // len(code), code[i % len(code)]
            decode_block(block, ratios[word], iterations, work, messages[word])


def _decode_signature(real: Any) -> Any:
    whole = types.int64
    return types.none(whole, FRAME_THREADS, CODE, reads(real, 2), whole, writes(types.int8, 2))


@driver(_decode_signature)
def decode_words(
    workers: int,
    threads: FrameThreads,
    code: np.ndarray,
    ratios: np.ndarray,
    iterations: int,
    messages: np.ndarray,
) -> None:
    queue = new_queue()
    for _ in prange(workers):
        _decode_worker(queue, code, ratios, iterations, decoder_scratch(code), messages)
