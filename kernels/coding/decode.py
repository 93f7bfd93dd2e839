"""Layered decoding of one block. Each lane of a vector is one of a row's Z checks.

A column's beliefs are stored twice in a row, so that any rotation of them is one plain load. A
row writes them back as it read them, and the column remembers that rotation. Rows are padded to
whole vectors, to a `width`; the lanes beyond Z repeat the first ones, and so need no masks.

Beyond the core, a row's last bit is in no other check. It always tells the check what the channel
told it, so it gets no answer, and its belief stays the channel's.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.allocation import empty
from ..compiler.jit import inline, kernel, leaf
from ..simd.integers import equal, magnitude, sign_bits
from ..simd.load_store import load, store, zero_vector
from ..simd.scratch_rows import blank_scratch
from ..simd.vector import VECTOR_BYTES, Vector, full_like, sign_bit, where
from .block import CORE_ROWS, MOST_COLUMNS, MOST_EDGES, Block, column_count, edges_of
from .check_rule import MOST_MESSAGE, combine
from .rate_recovery import recover_word

_LANES = VECTOR_BYTES // 2
# A column takes this many widths: two copies, and room for the last store to run over.
_COLUMN_WIDTHS = 3


class DecoderScratch(NamedTuple):
    buffer: np.ndarray  # float32 ratios, in the order of the circular buffer
    word: np.ndarray  # the channel's ratio of every bit, column after column
    beliefs: np.ndarray  # that ratio plus all the messages to the bit
    messages: np.ndarray  # from the checks: by row, then by vector, then by edge
    checks: np.ndarray  # three vectors that `_gather` leaves for each vector of a row
    rotations: np.ndarray  # of each column
    sources: np.ndarray  # where each edge of the current row finds its beliefs


@leaf
def _width(block: Block) -> int:
    return (block.lifting + _LANES - 1) // _LANES * _LANES


@kernel
def _aligned(length: int, dtype: type) -> np.ndarray:
    """With room for a vector that starts at the end, wherever in the buffer the start falls."""
    return blank_scratch(1, length + 2 * _LANES, dtype)[0]


@kernel
def decoder_scratch(code: np.ndarray) -> DecoderScratch:
    """Room to decode any block of the code."""
    bits = width = columns = edges = 0
    for block in code:
        bits, width = max(bits, block.coded_bits), max(width, _width(block))
        columns, edges = max(columns, column_count(block)), max(edges, block.row_starts[block.rows])
    return DecoderScratch(
        _aligned(bits, np.float32),
        _aligned(columns * width, np.int16),
        _aligned(columns * _COLUMN_WIDTHS * width, np.int16),
        _aligned(edges * width, np.int16),
        _aligned(3 * width, np.int16),
        empty(MOST_COLUMNS, np.int64),
        empty(MOST_EDGES, np.int64),
    )


@inline
def _source(block: Block, work: DecoderScratch, column: int, shift: int, width: int) -> int:
    """Where the column's beliefs start, if they are to be rotated by `shift`."""
    turn = shift - work.rotations[column]
    return column * _COLUMN_WIDTHS * width + turn + (block.lifting if turn < 0 else 0)


@inline
def _signed(value: Vector, sign: Vector) -> Vector:
    return where(sign_bit(sign), -value, value)


@leaf
def _start(block: Block, work: DecoderScratch, width: int) -> None:
    size = block.lifting
    for column in range(column_count(block)):
        work.rotations[column] = copy = 0
        while copy < size + width:
            for z in range(0, width, _LANES):
                ratios = load(work.word, column * size + z)
                store(work.beliefs, column * _COLUMN_WIDTHS * width + copy + z, ratios)
            copy += size
    for i in range(0, block.row_starts[block.rows] * width, _LANES):
        store(work.messages, i, zero_vector(work.messages))


@inline
def _gather(work: DecoderScratch, first: int, last: int, answers_last: bool, width: int) -> None:
    """Replace each edge's message with what its bit now tells the check, and combine those.

    A check answers its weakest bit with the combination of the others, and every other bit with
    the combination of all. That is the rule known as approximate min*.
    """
    beliefs, messages, at = work.beliefs, work.messages, first * width
    for z in range(0, width, _LANES):
        signs = load(beliefs, work.sources[last] + z)
        if answers_last:
            signs -= load(messages, at + (last - first) * _LANES)
            store(messages, at + (last - first) * _LANES, signs)
        weakest, others = magnitude(signs), full_like(signs, MOST_MESSAGE)
        for edge in range(first, last):
            told = load(beliefs, work.sources[edge] + z) - load(messages, at)
            store(messages, at, told)
            at += _LANES
            signs ^= told
            others = combine(others, max(weakest, magnitude(told)))
            weakest = min(weakest, magnitude(told))
        at += _LANES
        store(work.checks, 3 * z, weakest)
        store(work.checks, 3 * z + _LANES, _signed(others, signs))
        store(work.checks, 3 * z + 2 * _LANES, _signed(combine(others, weakest), signs))


@inline
def _answer(
    block: Block, work: DecoderScratch, first: int, last: int, answers_last: bool, width: int
) -> None:
    """Replace what each bit told the check with the answer, and add the two for its new belief."""
    beliefs, messages, checks, size = work.beliefs, work.messages, work.checks, block.lifting
    for z in range(0, width, _LANES):
        at, weakest = first * width + (last + 1 - first) * z, load(checks, 3 * z)
        to_weakest, to_others = load(checks, 3 * z + _LANES), load(checks, 3 * z + 2 * _LANES)
        for edge in range(first, last + answers_last):
            told = load(messages, at)
            message = _signed(where(equal(magnitude(told), weakest), to_weakest, to_others), told)
            store(messages, at, message)
            at += _LANES
            target = block.columns[edge] * _COLUMN_WIDTHS * width + z
            store(beliefs, target, told + message)
            store(beliefs, target + size, told + message)


@inline
def _update_row(block: Block, work: DecoderScratch, row: int, width: int) -> None:
    first, stop = edges_of(block, row)
    for edge in range(first, stop):
        column, shift = np.intp(block.columns[edge]), np.intp(block.shifts[edge])
        work.sources[edge] = _source(block, work, column, shift, width)
        work.rotations[column] = shift
    _gather(work, first, stop - 1, row < CORE_ROWS, width)
    _answer(block, work, first, stop - 1, row < CORE_ROWS, width)


@leaf
def _checks_hold(block: Block, work: DecoderScratch, width: int) -> bool:
    for row in range(block.rows):
        first, stop = edges_of(block, row)
        for z in range(0, width, _LANES):
            parity = belief = zero_vector(work.beliefs)
            weakest = full_like(parity, -1)  # the largest, as `min` takes lanes to be unsigned
            for edge in range(first, stop):
                column, shift = np.intp(block.columns[edge]), np.intp(block.shifts[edge])
                belief = load(work.beliefs, _source(block, work, column, shift, width) + z)
                parity ^= belief
                weakest = min(weakest, magnitude(belief))
            if row >= CORE_ROWS:  # an answer would put the last bit right, if that is the weakest
                parity = where(equal(magnitude(belief), weakest), 0, parity)
            if sign_bits(parity):
                return False
    return True


@leaf
def _decide(block: Block, work: DecoderScratch, width: int, message: np.ndarray) -> None:
    for column in range(block.message_columns):
        bits = message[column * block.lifting : (column + 1) * block.lifting]
        beliefs = work.beliefs[_source(block, work, column, np.intp(0), width) :]
        for z in range(len(bits)):
            bits[z] = beliefs[z] < 0


@leaf
def decode_block(
    block: Block, ratios: np.ndarray, iterations: int, work: DecoderScratch, message: np.ndarray
) -> None:
    """Fill the block's part of a word's message, from its part of the ratios."""
    message = message[block.message_start : block.message_start + block.message_bits]
    ratios = ratios[block.coded_start : block.coded_start + block.coded_bits]
    width = _width(block)
    recover_word(block, ratios, work.buffer, work.word)
    _start(block, work, width)
    for _ in range(iterations):
        for turn in range(block.rows):
            _update_row(block, work, np.intp(block.row_order[turn]), width)
        if _checks_hold(block, work, width):
            break
    _decide(block, work, width, message)
