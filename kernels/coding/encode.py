"""Encoding one block: its parity bits, rate matching and the bit interleaver. A bit is a byte."""

import numpy as np

from ..compiler.allocation import empty
from ..compiler.jit import kernel, leaf
from ..simd.load_store import load, span, store, zero_vector
from ..simd.vector import VECTOR_BYTES
from .block import CORE_ROWS, PUNCTURED_COLUMNS, Block, column_count, edges_of


@kernel
def encoder_scratch(code: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Room to encode any block of the code: its columns and a spare one, and its coded bits."""
    bits = size = columns = 0
    for block in code:
        bits, size = max(bits, block.coded_bits), max(size, block.lifting)
        columns = max(columns, column_count(block))
    rows = empty((columns + 1, 2 * size + VECTOR_BYTES), np.int8)
    return rows, empty(bits + size + VECTOR_BYTES, np.int8)


@leaf
def _copy(source: np.ndarray, count: int, target: np.ndarray) -> None:
    """It reads and writes up to a vector too far."""
    for i in range(0, count, span(source)):
        store(target, i, load(source, i))


@leaf
def _repeat(column: np.ndarray, size: int) -> None:
    """Follow the column's Z bits with a copy, so that any rotation of them is one plain load."""
    copy = column[size:]
    for z in range(size):
        copy[z] = column[z]


@leaf
def _add_edges(block: Block, word: np.ndarray, rows: tuple[int, int], target: int) -> None:
    """Set the target column to the sum of those edges of the rows that meet earlier columns."""
    first, stop = edges_of(block, rows[0])[0], edges_of(block, rows[1])[1]
    for z in range(0, block.lifting, span(word)):
        parity = zero_vector(word)
        for edge in range(first, stop):
            if block.columns[edge] < target:
                parity ^= load(word, (block.columns[edge], block.shifts[edge] + z))
        store(word, (target, z), parity)
    _repeat(word[target], block.lifting)


@leaf
def _fill_parity(block: Block, word: np.ndarray) -> None:
    size, first = block.lifting, block.message_columns
    # In the sum of the core's rows, all parity edges cancel in pairs but one of the first column.
    _add_edges(block, word, (np.intp(0), np.intp(CORE_ROWS - 1)), first)
    unpaired = np.intp(0)
    for edge in range(block.row_starts[CORE_ROWS]):
        if block.columns[edge] == first:
            unpaired ^= np.intp(block.shifts[edge])
    _copy(word[first, size - unpaired :], size, word[-1])
    _copy(word[-1], size, word[first])
    _repeat(word[first], size)
    # Every other row now leaves one column unknown, which it meets with no shift.
    for row in range(block.rows):
        if row != CORE_ROWS - 1:
            _add_edges(block, word, (row, row), first + row + (row < CORE_ROWS))


@leaf
def _select_bits(block: Block, word: np.ndarray, out: np.ndarray) -> None:
    """Go round the circular buffer, which leaves out the punctured columns and the fillers."""
    size, filled, column = block.lifting, 0, PUNCTURED_COLUMNS
    while filled < block.coded_bits:
        _copy(word[column], size, out[filled:])
        is_last_of_message = column == block.message_columns - 1
        filled += block.message_bits - column * size if is_last_of_message else size
        column = column + 1 if column + 1 < column_count(block) else PUNCTURED_COLUMNS


@leaf
def _interleave(selected: np.ndarray, bits_per_symbol: int, out: np.ndarray) -> None:
    symbols = len(out) // bits_per_symbol
    for bit in range(bits_per_symbol):
        for j in range(symbols):
            out[np.uintp(j * bits_per_symbol + bit)] = selected[np.uintp(bit * symbols + j)]


@leaf
def encode_block(
    block: Block, message: np.ndarray, work: tuple[np.ndarray, np.ndarray], coded: np.ndarray
) -> None:
    """Fill the block's part of a word's coded bits, from its part of the message."""
    message = message[block.message_start : block.message_start + block.message_bits]
    coded = coded[block.coded_start : block.coded_start + block.coded_bits]
    word, selected = work
    size = block.lifting
    for column in range(block.message_columns):
        bits, target = message[column * size : (column + 1) * size], word[column]
        for z in range(len(bits)):
            target[z] = bits[z]
        target[len(bits) : size] = 0
        _repeat(target, size)
    _fill_parity(block, word)
    _select_bits(block, word, selected)
    _interleave(selected, block.bits_per_symbol, coded)
