"""The channel as its taps, applied by overlap-save.

The symbols go to the time domain, and are cut into J blocks of B samples that overlap by P ≥ L − 1.
On each of the B bins, Ax is then a small matrix product, (antennas × K)·(K × J), and so is the
adjoint. The channel takes N·K·B numbers in place of N·K·V, and each is used J times.

Everything on the B bins is held as planar items, in the order that the products read them: the
response as [tile][item][antenna][user], and symbols and sums as [item][block][user].
"""

import numpy as np

from ..compiler.jit import addressable, inline, leaf
from ..numerics.fft import BLOCK, transform, transform_at
from ..numerics.planar import (
    MOST_COLUMNS,
    add_conjugate_product,
    item_span,
    load_bins,
    load_item,
    set_product,
    store_bins,
    store_item,
)
from ..passes.channel_operator import (
    change_signature,
    continue_circle,
    pack_signature,
    powers_signature,
    product_signature,
)
from ..passes.frame import Form, Frame
from ..simd.casts import convert
from ..simd.complex_lanes import real_parts
from ..simd.load_store import load, load_within, span, store
from ..simd.scratch_rows import clear
from ..simd.vector import fma, full_like, total
from .gram_from_taps import gram, spread_lags


@leaf
def _to_items(
    form: Form,
    spectra: np.ndarray,
    row: int,
    target: np.ndarray,
    start: int,
    column: int,
    count: int,
) -> None:
    """Make a row of bins one column of the [item][`count` columns] from `start`."""
    width = item_span(target)
    for i in range(0, form.block_length, width):
        bins = load_bins(spectra, row * form.spectrum_length + i)
        store_item(target, start + i * count + column * width, bins)


@leaf
def _from_items(
    form: Form, source: np.ndarray, column: int, count: int, spectra: np.ndarray, row: int
) -> None:
    width, gain = item_span(source), 1 / form.block_length
    for i in range(0, form.block_length, width):
        real, imag = load_item(source, i * count + column * width)
        store_bins(spectra, row * form.spectrum_length + i, (real * gain, imag * gain))


@addressable(pack_signature, _nrt=False)
def pack(frame: Frame, first: int, taps: np.ndarray, time: np.ndarray, spectra: np.ndarray) -> bool:
    form, response, (rows, users, length) = frame.channel.form, frame.channel.response, taps.shape
    clear(time)
    links, start = taps.reshape((rows * users, length)), first * users * form.block_length
    for link in range(0, len(links), BLOCK):
        count = min(BLOCK, len(links) - link)
        for row in range(count):
            for i in range(0, length, span(time)):
                store(time, (row, i), load_within(links, (link + row, i)))
        transform(form.execute, form.block_forward, time, spectra)
        for row in range(count):
            _to_items(form, spectra, row, response, start, link + row, len(links))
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
    """A block starts with its own samples, and ends with the P before them."""
    form, subcarriers, users = frame.channel.form, frame.received.shape[1], len(x)
    overlap, hop, gain = form.overlap, form.block_length - form.overlap, 1 / form.block_length
    for first in range(0, users, BLOCK):
        rows = min(BLOCK, users - first)
        clear(spare)
        for row in range(rows):
            for i in range(0, subcarriers, span(x)):
                store(spare, (row, i), load(x, (first + row, i)) * gain)
        transform(form.execute, form.full_inverse, spare, time)
        continue_circle(time, subcarriers, np.intp(0))
        for block in range(form.blocks):
            start, before = block * hop, (block * hop or subcarriers) - overlap
            for row in range(rows):
                for i in range(0, hop, span(x)):
                    store(spare, (row, i), load(time, (row, start + i)))
                for i in range(0, overlap, span(x)):
                    store(spare, (row, hop + i), load(time, (row, before + i)))
            transform(form.execute, form.block_forward, spare, spectra)
            for row in range(rows):
                column, count = block * users + first + row, form.blocks * users
                _to_items(form, spectra, row, symbols, np.intp(0), column, count)
    return True


@inline
def _even_share(left: int) -> int:
    """How many of the columns that are left to take next. A lone one would run slowly."""
    return left if left <= MOST_COLUMNS else min(MOST_COLUMNS, (left + 1) // 2)


@addressable(product_signature, _nrt=False)
def multiply(frame: Frame, first: int, symbols: np.ndarray, spectra: np.ndarray) -> bool:
    form, response = frame.channel.form, frame.channel.response
    users, rows = response.shape[1], min(form.tile, len(response) - first)
    width, pitch = item_span(response), form.spectrum_length
    for i in range(0, form.block_length, width):
        gains = (first * form.block_length + i * rows) * users
        x, row = (symbols, i * form.blocks * users, users * width, width), 0
        while row < rows:
            count = _even_share(rows - row)
            matrix = response, gains + row * users * width, width, users * width
            out = spectra, row * pitch + i, form.tile * pitch, pitch
            ahead = gains + (rows + row) * users * width
            set_product(x, matrix, out, (form.blocks, users, count), ahead)
            row += count
    return True


@addressable(product_signature, _nrt=False)
def add_adjoint(frame: Frame, first: int, spectra: np.ndarray, sums: np.ndarray) -> bool:
    form, response = frame.channel.form, frame.channel.response
    users, rows = response.shape[1], min(form.tile, len(response) - first)
    width, pitch = item_span(response), form.spectrum_length
    for i in range(0, form.block_length, width):
        gains = (first * form.block_length + i * rows) * users
        scores, user = (spectra, i, form.tile * pitch, pitch), 0
        while user < users:
            count = _even_share(users - user)
            matrix = response, gains + user * width, users * width, width
            out = sums, i * form.blocks * users + user * width, users * width, width
            ahead = gains + (users + user) * rows * width
            add_conjugate_product(scores, matrix, out, (form.blocks, rows, count), ahead)
            user += count
        for user in range(len(sums) - form.blocks * users):
            at = (form.blocks * form.block_length + i) * users + user * width
            power, zero = load_item(sums, at)
            for row in range(rows):
                real, imag = load_item(response, gains + (row * users + user) * width)
                power += fma(real, real, imag * imag)
            store_item(sums, at, (power, zero))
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
    form, subcarriers = frame.channel.form, frame.received.shape[1]
    users, length = frame.channel.taps.shape[1:]
    hop, count = form.block_length - form.overlap, form.blocks * users
    for part in range(0, len(out), users):
        for first in range(0, users, BLOCK):
            rows = min(BLOCK, users - first)
            clear(spectra[rows:BLOCK])
            if part == 0:
                for block in range(form.blocks):
                    for row in range(rows):
                        _from_items(form, sums, block * users + first + row, count, spectra, row)
                    transform_at(form.execute, form.block_inverse, spectra, 0, time, block * hop)
            else:
                for row in range(rows):
                    _from_items(form, sums[count:], first + row, users, spectra, row)
                transform(form.execute, form.block_inverse, spectra, spare)
                spread_lags(spare, form.block_length, length, time, subcarriers)
            transform(form.execute, form.full_forward, time, spare)
            continue_circle(spare, subcarriers, np.intp(0))
            for row in range(rows):
                for i in range(0, out.shape[1], span(out)):
                    value = load(spare, (row, i))
                    if part:  # in a deep null, rounding can take a power below zero
                        value = max(real_parts(value), 0.0)
                    store(out, (part + first + row, i), value)
    return True


@addressable(powers_signature, _nrt=False)
def antenna_powers(frame: Frame, start: int, stop: int, powers: np.ndarray) -> bool:
    form, response, weights = frame.channel.form, frame.channel.response, frame.channel.weights
    users, width = response.shape[1], item_span(response)
    for n in range(start, stop):
        first = n - n % form.tile
        rows = min(form.tile, len(response) - first)
        zero = full_like(load_bins(weights, 0)[0], 0.0)
        energy = convert(zero, np.float64)
        for i in range(0, form.block_length, width):
            at, squares = (first * form.block_length + i * rows + (n - first) * width) * users, zero
            for user in range(users):
                real, imag = load_item(response, at + user * width)
                squares += fma(real, real, imag * imag)
            energy += convert(squares * load_bins(weights, i)[0], energy)
        # Some weights are negative, so rounding can take a power of zero below it.
        powers[n] = max(total(energy), 0.0) / frame.received.shape[1]
    return True


OVERLAP_SAVE = {
    "pack": pack,
    "split": split,
    "multiply": multiply,
    "add_adjoint": add_adjoint,
    "merge": merge,
    "antenna_powers": antenna_powers,
    "gram": gram,
}
