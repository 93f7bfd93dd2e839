"""One code block as the kernels see it. A code is an array of these, in the order they are sent.

The base graph's edges are listed row by row. An edge stands for Z ones of the parity-check matrix:
check row·Z + z meets bit column·Z + (z + shift) mod Z.
"""

from typing import Any

import numba
import numpy as np

from ..compiler.jit import leaf, reads

MOST_ROWS, MOST_COLUMNS, MOST_EDGES = 46, 68, 316
# The first rows share their parity columns. Each later row has one of its own, as its last edge.
CORE_ROWS = 4
# The first columns are never sent.
PUNCTURED_COLUMNS = 2

BLOCK = np.dtype(
    [
        ("message_start", np.int64),  # of this block, among all the message bits
        ("message_bits", np.int64),  # k
        ("coded_start", np.int64),
        ("coded_bits", np.int64),  # n
        ("bits_per_symbol", np.int64),
        ("lifting", np.int64),  # Z
        ("message_columns", np.int64),  # those that hold more than fillers; the parity follows
        ("rows", np.int64),  # those whose parity is sent, and no fewer than the core
        ("row_order", np.uint16, MOST_ROWS),  # in which the decoder visits them
        ("row_starts", np.uint16, MOST_ROWS + 1),  # each row's first edge
        ("columns", np.uint16, MOST_EDGES),
        ("shifts", np.uint16, MOST_EDGES),
    ],
    align=True,
)
CODE = reads(numba.from_dtype(BLOCK), 1)

# Annotates one record of that type.
Block = Any


@leaf
def edges_of(block: Block, row: int) -> tuple[np.intp, np.intp]:
    return np.intp(block.row_starts[row]), np.intp(block.row_starts[row + 1])


@leaf
def column_count(block: Block) -> int:
    return block.message_columns + block.rows


@leaf
def sent_message_bits(block: Block) -> int:
    """The circular buffer holds these, and then the parity bits."""
    return block.message_bits - PUNCTURED_COLUMNS * block.lifting


@leaf
def buffer_bits(block: Block) -> int:
    """Coded bits beyond this many repeat the first ones."""
    return sent_message_bits(block) + block.rows * block.lifting
