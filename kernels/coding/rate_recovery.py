"""Undoing the bit interleaver and rate matching: from the ratios received to those of every bit."""

import numpy as np

from ..compiler.jit import leaf
from ..simd.load_store import load, span, store
from .block import PUNCTURED_COLUMNS, Block, buffer_bits, column_count, sent_message_bits
from .check_rule import CERTAIN, to_steps


@leaf
def _deinterleave(ratios: np.ndarray, bits_per_symbol: int, out: np.ndarray) -> None:
    symbols = len(ratios) // bits_per_symbol
    for bit in range(bits_per_symbol):
        for j in range(symbols):
            out[np.uintp(bit * symbols + j)] = ratios[np.uintp(j * bits_per_symbol + bit)]


@leaf
def _round(ratios: np.ndarray, out: np.ndarray) -> None:
    """It reads and writes up to a vector too far."""
    for i in range(0, len(ratios), span(ratios)):
        store(out, i, to_steps(load(ratios, i)))


@leaf
def recover_word(block: Block, ratios: np.ndarray, buffer: np.ndarray, word: np.ndarray) -> None:
    """Fill `word` with the fixed-point ratio of each bit: zero if unsent, certain if a filler."""
    _deinterleave(ratios, block.bits_per_symbol, buffer)
    length = buffer_bits(block)
    for lap in range(length, block.coded_bits, length):
        repeats = buffer[lap : min(lap + length, block.coded_bits)]
        for i in range(len(repeats)):
            buffer[i] += repeats[i]
    sent, in_message = min(block.coded_bits, length), sent_message_bits(block)
    punctured, parity = PUNCTURED_COLUMNS * block.lifting, block.message_columns * block.lifting
    word[:punctured] = 0
    _round(buffer[:in_message], word[punctured:])
    word[block.message_bits : parity] = CERTAIN
    _round(buffer[in_message:sent], word[parity:])
    word[parity + sent - in_message : column_count(block) * block.lifting] = 0
