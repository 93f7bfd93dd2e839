"""The two base graphs and their lifting sizes, from §5.3.2 of 3GPP TS 38.212.

The CSV files hold its Tables 5.3.2-2 and 5.3.2-3, as tabulated in Sionna: each edge's row and
column, and its shift in each set of lifting sizes.
"""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np

# The rows that every rate uses, and the leading columns that none sends.
CORE_ROWS, PUNCTURED_COLUMNS = 4, 2
_LARGEST_LIFTING = 384
# A set's sizes are its first one times the powers of two.
_SET_OF_LIFTING = {
    first << doublings: index
    for index, first in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for doublings in range(8)
    if first << doublings <= _LARGEST_LIFTING
}
LIFTING_SIZES = sorted(_SET_OF_LIFTING)


class BaseGraph(NamedTuple):
    number: int
    rows: int
    message_columns: int

    @property
    def largest_block(self) -> int:
        return self.message_columns * _LARGEST_LIFTING

    def edges(self, lifting: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The row, column and shift of each edge, row by row."""
        rows, columns, *shifts = _read_table(self.number)
        return rows, columns, shifts[_SET_OF_LIFTING[lifting]] % lifting

    def lifting_for(self, k: int) -> int:
        """§5.2.2: the least that holds k bits. In graph 2, short blocks use fewer columns."""
        columns = self.message_columns
        if self.number == 2 and k <= 640:
            columns = 9 if k > 560 else 8 if k > 192 else 6
        return next(size for size in LIFTING_SIZES if size * columns >= k)


GRAPH_1, GRAPH_2 = BaseGraph(1, 46, 22), BaseGraph(2, 42, 10)


def graph_for(k: int, n: int) -> BaseGraph:
    """§7.2.2: graph 2 serves short blocks and low rates."""
    is_short = k <= 292 or (k <= 3824 and 100 * k <= 67 * n)
    return GRAPH_2 if is_short or 4 * k <= n else GRAPH_1


@functools.cache
def _read_table(number: int) -> np.ndarray:
    text = Path(__file__).with_name(f"base_graph_{number}.csv").read_text("ascii")
    return np.loadtxt(text.splitlines(), np.int64, delimiter=",", skiprows=1, unpack=True)
