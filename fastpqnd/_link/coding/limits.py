"""The lengths and rates that the codes can carry, and the nearest to those that they cannot."""

import functools
import math

from .blocks import split

# As many as fill the smallest lifting size.
LEAST_MESSAGE_BITS = 12
# From 3GPP TS 38.214: the lowest rate in its tables, and the highest that a receiver must decode.
LEAST_RATE, MOST_RATE = 30 / 1024, 0.95


@functools.lru_cache(maxsize=256)
def objection(k: int, n: int, bits_per_symbol: int) -> str | None:
    """Why n coded bits, which fill whole symbols, cannot carry k message bits; None if they can."""
    if k < LEAST_MESSAGE_BITS:
        return f"a block needs at least {LEAST_MESSAGE_BITS} message bits, not {k}"
    if k > math.ceil(MOST_RATE * n):
        return f"the rate {k}/{n} is above the standard's highest, {MOST_RATE}"
    if k < math.floor(LEAST_RATE * n):
        return f"the rate {k}/{n} is below the standard's lowest, 30/1024"
    if not all(block.is_recoverable() for block in split(k, n, bits_per_symbol)):
        return f"at the rate {k}/{n}, too little parity is sent to find the punctured bits"
    return None


def nearest_k(k: int, n: int, bits_per_symbol: int) -> int | None:
    """The message length nearest to k that n coded bits can carry, if there is any."""
    least, most = max(LEAST_MESSAGE_BITS, math.floor(LEAST_RATE * n)), math.ceil(MOST_RATE * n)
    candidates = range(min(max(k, least), most), least - 1, -1)
    return next((each for each in candidates if not objection(each, n, bits_per_symbol)), None)


def nearest_n(k: int, n: int, bits_per_symbol: int) -> int:
    """The coded length nearest to n that can carry k bits, which must be enough for a block."""
    most = math.ceil((k + 1) / LEAST_RATE) - 1
    symbols = min(round(max(n, k / MOST_RATE - 1) / bits_per_symbol), most // bits_per_symbol)
    while objection(k, symbols * bits_per_symbol, bits_per_symbol):
        symbols += 1
    return symbols * bits_per_symbol
