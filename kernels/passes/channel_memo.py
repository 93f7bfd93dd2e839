"""What is worked out from a channel alone, kept for the next symbol that is sent on it.

A memo is a row of float64 with a shelf for each result: a mark that it is filled, the numbers that
it depends on, and the result. A memo may end before any shelf, and that of a channel which serves
one OFDM symbol is empty.
"""

import numpy as np

from ..compiler.jit import leaf
from ..simd.load_store import load_within, span, store_within
from ..simd.scratch_rows import ROW_MULTIPLE
from .frame import Frame, frame_shape

POWERS, GRAM, FACTORS = range(3)
_SHELVES = 3


@leaf
def shelf_start(antennas: int, users: int, subcarriers: int, shelf: int) -> int:
    """The marks come first. Beyond the last shelf, this is the memo's length."""
    matrix = antennas + 2 * users * users * (subcarriers + 1 + ROW_MULTIPLE)
    return _SHELVES + min(shelf, 1) * antennas + max(shelf - 1, 0) * matrix


def memo_length(antennas: int, users: int, subcarriers: int, keeps_gram: bool = True) -> int:
    return shelf_start.py_func(antennas, users, subcarriers, _SHELVES if keeps_gram else GRAM)


@leaf
def forget(memo: np.ndarray) -> None:
    for shelf in range(min(_SHELVES, len(memo))):
        memo[shelf] = 0


@leaf
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(0, len(target), span(target)):
        store_within(target, i, load_within(source, i))


@leaf
def recall(frame: Frame, shelf: int, key: np.ndarray, result: np.ndarray) -> bool:
    """Fill the flat result, if it was kept under the same key."""
    memo, start = frame.channel.memo, shelf_start(*frame_shape(frame), shelf)
    if len(memo) <= start or memo[shelf] == 0:
        return False
    for i in range(len(key)):
        if memo[start + i] != key[i]:
            return False
    _copy(memo[start + len(key) :], result)
    return True


@leaf
def remember(frame: Frame, shelf: int, key: np.ndarray, result: np.ndarray) -> None:
    memo, start = frame.channel.memo, shelf_start(*frame_shape(frame), shelf)
    if len(memo) > start:
        memo[shelf], middle = 1, start + len(key)
        _copy(key, memo[start:middle])
        _copy(result, memo[middle : middle + len(result)])
