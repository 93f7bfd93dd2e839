"""A code in the form that the kernels take."""

import functools

import numpy as np

from ...kernels.coding.block import BLOCK
from .base_graphs import PUNCTURED_COLUMNS
from .blocks import Block, split

NO_BLOCKS = np.empty(0, BLOCK)
NO_BLOCKS.flags.writeable = False


@functools.lru_cache(maxsize=64)
def code_for(k: int, n: int, bits_per_symbol: int) -> np.ndarray:
    return lay_out(split(k, n, bits_per_symbol), bits_per_symbol)


def lay_out(blocks: dict[Block, int], bits_per_symbol: int) -> np.ndarray:
    """A read-only `BLOCK` record for each block, given how many there are of each kind."""
    code = np.concatenate([_record(block).repeat(count) for block, count in blocks.items()])
    code["bits_per_symbol"] = bits_per_symbol
    for part in "message", "coded":
        code[f"{part}_start"][1:] = code[f"{part}_bits"].cumsum()[:-1]
    code.flags.writeable = False
    return code


def _record(block: Block) -> np.ndarray:
    rows, columns, shifts = block.edges()
    degrees = np.bincount(rows)
    # Rows that meet fewer punctured columns, then fewer bits, have the most to tell at first.
    order = np.lexsort((degrees, np.bincount(rows, columns < PUNCTURED_COLUMNS)))
    record = np.zeros(1, BLOCK)
    record["message_bits"], record["coded_bits"] = block.k, block.n
    record["lifting"], record["rows"] = block.lifting, block.rows
    record["message_columns"] = block.message_columns
    record["row_order"][0, : block.rows] = order
    record["row_starts"][0, 1 : block.rows + 1] = degrees.cumsum()
    record["columns"][0, : len(rows)], record["shifts"][0, : len(rows)] = columns, shifts
    return record
