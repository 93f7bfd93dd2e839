"""Scans of users' arrays at the speed of memory, on several threads if the arrays are large."""

import itertools
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from .._runtime.threads import usable_threads

_Result = TypeVar("_Result")

# New threads vie with Numba's, which spin for some milliseconds after each run.
_BYTES_PER_THREAD = 2**25
# BLAS keeps dot products of this length on the calling thread.
_DOT_LENGTH = 8192
# A second look at a piece of this size finds it in cache.
_PIECE_BYTES = 2**19
# By the bytes of a real number: an integer type to match, and the bits of ±1.
_SIGN_BITS = {
    size: (np.dtype(f"u{size}"), set(np.array([1, -1], f"f{size}").view(f"u{size}").tolist()))
    for size in (4, 8)
}


def scan(
    function: Callable[[Any], _Result],
    items: Sequence[Any] | np.ndarray,
    size: int,
    threads: int | None,
) -> list[_Result]:
    """Apply a function to consecutive slices of `items`, as costly in all as `size` bytes."""
    count = min(size // _BYTES_PER_THREAD, len(items))
    if count < 2 or (count := min(count, usable_threads(threads))) < 2:
        return [function(items)]
    edges = [len(items) * part // count for part in range(count + 1)]
    first, *others = (items[start:stop] for start, stop in itertools.pairwise(edges))
    with ThreadPoolExecutor(len(others)) as pool:
        results = pool.map(function, others)
        return [function(first), *results]


@np.errstate(all="ignore")
def _sum_of_squares(values: np.ndarray) -> float:
    rest = values[: len(values) % _DOT_LENGTH]
    rows = values[len(rest) :].reshape(-1, _DOT_LENGTH)
    return sum(np.vecdot(rows, rows).tolist() if len(rows) else (), float(rest.dot(rest)))


def energy(values: np.ndarray, threads: int | None) -> float:
    """Σx² over a row of reals. It is not finite if any value is not, or if it overflows."""
    return sum(scan(_sum_of_squares, values, values.nbytes, threads))


def _are_signs(values: np.ndarray) -> bool:
    """±1 differ in the sign bit alone, so every other bit is set in all of the values or none."""
    unsigned, signs = _SIGN_BITS[values.itemsize]
    bits, length = values.view(unsigned), _PIECE_BYTES // values.itemsize
    for start in range(0, len(bits), length):
        piece = bits[start : start + length]
        if not {int(np.bitwise_and.reduce(piece)), int(np.bitwise_or.reduce(piece))} <= signs:
            return False
    return True


def are_signs(values: np.ndarray, threads: int | None) -> bool:
    """Whether a row of reals holds only ±1."""
    return all(scan(_are_signs, values, values.nbytes, threads))
