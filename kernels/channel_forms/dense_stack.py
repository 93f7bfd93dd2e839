"""The response, applied to a stack of symbols at once.

A run of bins of BLOCK antennas' gains is put into planar items once, and then serves every symbol
from the nearest cache. Symbols are held as [item][symbol][user], and sums as [item][user][symbol].
Each lane's sums run in the order of `channel_products`, so a stack's size changes no bit.
"""

import numpy as np

from ..compiler.jit import addressable, inline, leaf
from ..numerics.fft import BLOCK
from ..numerics.planar import (
    LOCAL_ITEMS,
    item_span,
    load_bins,
    load_item,
    local_items,
    store_bins,
    store_item,
    zero_item,
)
from ..passes.channel_operator import change_signature, product_signature
from ..passes.frame import Frame
from ..simd.load_store import prefetch
from ..simd.vector import Vector, fma
from .dense import gram

MOST_USERS = LOCAL_ITEMS // BLOCK
# Real parts, and imaginary parts.
_Item = tuple[Vector, Vector]
# The hardware cannot follow so many rows, so each is prefetched this many bins ahead.
_AHEAD = 32


@leaf
def _gather(response: np.ndarray, first: int, v: int, gains: np.ndarray) -> None:
    """Fill [user][row] items. A short last block repeats the last antenna."""
    (antennas, users, subcarriers), width = response.shape, item_span(response)
    for row in range(BLOCK):
        at = min(first + row, antennas - 1) * users * subcarriers + v
        for to in range(row * width, users * BLOCK * width, BLOCK * width):
            if v + width <= subcarriers:
                store_item(gains, to, load_bins(response, at))
            else:
                store_item(gains, to, zero_item(gains))
                for i in range(subcarriers - v):
                    gains[to + i] = response.flat[at + i]
                store_item(gains, to, load_bins(gains, to))
            at += subcarriers


@inline
def _ahead(response: np.ndarray, antenna: int, v: int, later: int) -> int:
    """Where to prefetch an antenna's first user: further along, or else so many antennas later."""
    _, users, subcarriers = response.shape
    v += _AHEAD
    if v >= subcarriers:
        antenna, v = antenna + later, v - subcarriers
    return antenna * users * subcarriers + v


@inline
def _add_product(total: _Item, gain: _Item, x: _Item) -> _Item:
    real = fma(-gain[1], x[1], fma(gain[0], x[0], total[0]))
    return real, fma(gain[0], x[1], fma(gain[1], x[0], total[1]))


@addressable(product_signature, _nrt=False)
def multiply(frame: Frame, first: int, symbols: np.ndarray, spectra: np.ndarray) -> bool:
    response, gains, at = frame.channel.response, local_items(spectra), 0
    width, pitch = item_span(response), spectra.shape[1]
    for v in range(0, response.shape[2], width):
        _gather(response, first, v, gains)
        for s in range(len(spectra) // BLOCK):
            a = b = c = d = zero_item(gains)
            ahead = _ahead(response, first + s % BLOCK, v, 0)
            for user in range(response.shape[1]):
                prefetch(response, ahead + user * response.shape[2])
                x, own, at = load_item(symbols, at), user * BLOCK * width, at + width
                a = _add_product(a, load_item(gains, own), x)
                b = _add_product(b, load_item(gains, own + width), x)
                c = _add_product(c, load_item(gains, own + 2 * width), x)
                d = _add_product(d, load_item(gains, own + 3 * width), x)
            to = s * BLOCK * pitch + v
            store_bins(spectra, to, a)
            store_bins(spectra, to + pitch, b)
            store_bins(spectra, to + 2 * pitch, c)
            store_bins(spectra, to + 3 * pitch, d)
    return True


@addressable(product_signature, _nrt=False)
def add_adjoint(frame: Frame, first: int, spectra: np.ndarray, sums: np.ndarray) -> bool:
    response, size, at = frame.channel.response, len(spectra) // BLOCK, 0
    users, width, pitch = response.shape[1], item_span(response), spectra.shape[1]
    gains = local_items(spectra)
    scores, (zero, _) = local_items(spectra), zero_item(spectra)
    for v in range(0, response.shape[2], width):
        _gather(response, first, v, gains)
        for row in range(len(spectra)):
            store_item(scores, row * width, load_bins(spectra, row * pitch + v))
            prefetch(spectra, row * pitch + v + _AHEAD)
        ahead = _ahead(response, first, v, BLOCK)
        for user in range(users):
            for row in range(BLOCK):
                prefetch(response, ahead + (row * users + user) * response.shape[2])
            own = user * BLOCK * width
            column = (
                load_item(gains, own),
                load_item(gains, own + width),
                load_item(gains, own + 2 * width),
                load_item(gains, own + 3 * width),
            )
            for s in range(size):
                reals = imags = real_imag = imag_real = zero
                for row in range(BLOCK):
                    (a, b), (c, d) = column[row], load_item(scores, (s * BLOCK + row) * width)
                    reals, imags = fma(a, c, reals), fma(b, d, imags)
                    real_imag, imag_real = fma(a, d, real_imag), fma(b, c, imag_real)
                real, imag = load_item(sums, at)
                store_item(sums, at, (real + imags + reals, imag + real_imag - imag_real))
                at += width
        for user in range(len(sums) - size * users):
            reals = imags = zero
            for row in range(min(BLOCK, len(response) - first)):
                a, b = load_item(gains, (user * BLOCK + row) * width)
                reals, imags = fma(a, a, reals), fma(b, b, imags)
            to = (size * users + user) * pitch + v
            power = load_bins(sums, to)[0] + (reals + imags)
            store_bins(sums, to, (power, power))
    return True


@addressable(change_signature, _nrt=False)
def split(
    frame: Frame,
    x: np.ndarray,
    symbols: np.ndarray,
    time: np.ndarray,
    spare: np.ndarray,
    spectra: np.ndarray,
) -> bool:
    (rows, pitch), width = x.shape, item_span(x)
    for row in range(rows):
        for v in range(0, pitch, width):
            store_item(symbols, v * rows + row * width, load_bins(x, row * pitch + v))
    return True


@addressable(change_signature, _nrt=False)
def merge(
    frame: Frame,
    sums: np.ndarray,
    out: np.ndarray,
    time: np.ndarray,
    spare: np.ndarray,
    spectra: np.ndarray,
) -> bool:
    users, size = frame.channel.response.shape[1], len(spectra) // BLOCK
    width, pitch = item_span(out), out.shape[1]
    for row in range(len(out)):
        s, user = divmod(row, users)
        for v in range(0, pitch, width):
            if s < size:
                item = load_item(sums, v * size * users + (user * size + s) * width)
            else:
                item = load_bins(sums, row * pitch + v)
            store_bins(out, row * pitch + v, item)
    return True


DENSE_STACK = {
    "split": split,
    "multiply": multiply,
    "add_adjoint": add_adjoint,
    "merge": merge,
    "gram": gram,
}
