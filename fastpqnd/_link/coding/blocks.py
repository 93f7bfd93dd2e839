"""How k message bits and n coded bits become code blocks, and each block's parity checks."""

import itertools
from typing import NamedTuple

import numpy as np

from .base_graphs import CORE_ROWS, GRAPH_1, PUNCTURED_COLUMNS, BaseGraph, graph_for


class Block(NamedTuple):
    """The base graph's columns that hold only fillers are left out, and later ones move up."""

    k: int
    n: int
    graph: BaseGraph
    lifting: int

    @property
    def message_columns(self) -> int:
        return -(-self.k // self.lifting)

    @property
    def parity_bits(self) -> int:
        """Those sent, with any repeats."""
        return self.n - self.k + PUNCTURED_COLUMNS * self.lifting

    @property
    def rows(self) -> int:
        """Beyond the core, a row whose parity is not sent tells the decoder nothing."""
        return min(max(-(-self.parity_bits // self.lifting), CORE_ROWS), self.graph.rows)

    def edges(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The row, column and shift of each edge that is in use, row by row."""
        rows, columns, shifts = self.graph.edges(self.lifting)
        is_parity = columns >= self.graph.message_columns
        used = (rows < self.rows) & (is_parity | (columns < self.message_columns))
        columns = columns - is_parity * (self.graph.message_columns - self.message_columns)
        return rows[used], columns[used], shifts[used]

    def is_recoverable(self) -> bool:
        """Whether a decoder finds the punctured bits, if all the others arrive without error."""
        size = self.lifting
        if self.parity_bits >= 3 * size:  # then rows 1 and 0 give one punctured column each
            return True
        rows, columns, shifts = self.edges()
        checks = rows[:, None] * size + np.arange(size)
        bits = columns[:, None] * size + (np.arange(size) + shifts[:, None]) % size
        unknown = np.ones(bits.max() + 1, bool)
        unknown[PUNCTURED_COLUMNS * size : self.message_columns * size + self.parity_bits] = False
        while unknown[: self.k].any():
            unknowns_of_check = np.bincount(checks.ravel(), unknown[bits].ravel())
            solved = bits[unknown[bits] & (unknowns_of_check[checks] == 1)]
            if not len(solved):
                return False
            unknown[solved] = False
        return True


def split(k: int, n: int, bits_per_symbol: int) -> dict[Block, int]:
    """The fewest blocks that fit their base graphs, in the order sent, and how many of each."""
    for count in itertools.count(-(-k // GRAPH_1.largest_block)):
        runs = _equal_shares(k, n // bits_per_symbol, count)
        sizes = {(bits, symbols * bits_per_symbol): run for (bits, symbols), run in runs.items()}
        if all(bits <= graph_for(bits, coded).largest_block for bits, coded in sizes):
            break
    return {_block(*size): run for size, run in sizes.items()}


def _block(k: int, n: int) -> Block:
    graph = graph_for(k, n)
    return Block(k, n, graph, graph.lifting_for(k))


def _equal_shares(bits: int, symbols: int, count: int) -> dict[tuple[int, int], int]:
    """How many blocks get each share. As in §5.4.2.1, what is left over goes to the last ones."""
    changes = sorted({0, count - bits % count, count - symbols % count, count})
    return {
        ((bits + first) // count, (symbols + first) // count): stop - first
        for first, stop in itertools.pairwise(changes)
    }
