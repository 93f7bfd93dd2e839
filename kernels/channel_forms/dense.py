"""The channel as its (N, K, V) frequency response."""

import numpy as np
from numba import types

from ..compiler.allocation import empty
from ..compiler.jit import addressable, entry, kernel, leaf, reads, writes
from ..numerics import channel_products
from ..numerics.fft import BLOCK, transform
from ..numerics.gram import add_gram
from ..parallel.threads_per_frame import FrameThreads
from ..passes.antenna_groups import Workspace
from ..passes.channel_operator import (
    gram_signature,
    pack_signature,
    powers_signature,
    product_signature,
)
from ..passes.frame import FORM, Form, Frame, frame_shape
from ..simd.casts import convert
from ..simd.load_store import load, load_within, span, store, zero_vector
from ..simd.scratch_rows import clear, copy_row, scratch
from ..simd.vector import fma, total


@leaf
def expand(
    form: Form, taps: np.ndarray, time: np.ndarray, spectra: np.ndarray, response: np.ndarray
) -> None:
    """Fill the response of up to BLOCK antennas from their taps, through two of time scratch."""
    clear(time)
    for k in range(taps.shape[1]):
        for row in range(len(taps)):
            for i in range(0, taps.shape[2], span(time)):
                store(time, (row, i), load_within(taps, (row, k, i)))
        transform(form.execute, form.full_forward, time, spectra)
        for row in range(len(taps)):
            copy_row(spectra, row, response[row, k])


@kernel
def dense_response(frame: Frame, work: Workspace) -> np.ndarray:
    """(N, K, V), whatever the channel's form."""
    channel = frame.channel
    if not channel.form.split:
        return channel.response
    response = empty(frame_shape(frame), channel.taps.dtype)
    for first in range(0, len(response), BLOCK):
        taps = channel.taps[first : first + BLOCK]
        expand(channel.form, taps, work.times[0], work.times[-1], response[first:])
    return response


@entry(lambda complex_: types.none(reads(FORM, 1), writes(complex_, 3), writes(complex_, 3)))
def fill_response(form: np.ndarray, taps: np.ndarray, response: np.ndarray) -> None:
    """Expand any number of antennas' taps."""
    rows = scratch(np.intp(2 * BLOCK), form[0].time_length, taps.dtype)
    for first in range(0, len(taps), BLOCK):
        expand(form[0], taps[first : first + BLOCK], rows[:BLOCK], rows[BLOCK:], response[first:])


@addressable(pack_signature, _nrt=False)
def pack(frame: Frame, first: int, taps: np.ndarray, time: np.ndarray, spectra: np.ndarray) -> bool:
    expand(frame.channel.form, taps, time, spectra, frame.channel.response[first : first + BLOCK])
    return True


@addressable(product_signature, _nrt=False)
def multiply(frame: Frame, first: int, symbols: np.ndarray, spectra: np.ndarray) -> bool:
    channel_products.multiply(frame.channel.response, first, symbols, spectra)
    return True


@addressable(product_signature, _nrt=False)
def add_adjoint(frame: Frame, first: int, spectra: np.ndarray, sums: np.ndarray) -> bool:
    response = frame.channel.response
    if len(sums) > response.shape[1]:
        channel_products.add_adjoint(response, first, spectra, sums, sums[response.shape[1] :])
    else:
        channel_products.add_adjoint(response, first, spectra, sums, None)
    return True


@addressable(powers_signature, _nrt=False)
def antenna_powers(frame: Frame, start: int, stop: int, powers: np.ndarray) -> bool:
    response, is_active = frame.channel.response, frame.channel.weights
    _, users, subcarriers = response.shape
    for n in range(start, stop):
        energy = convert(zero_vector(is_active), np.float64)
        for k in range(users):
            squares = zero_vector(is_active)
            for v in range(0, subcarriers, span(is_active)):
                gain = load_within(response, (n, k, v))
                squares = fma(gain * load(is_active, (0, v)), gain, squares)
            energy += convert(squares, energy)
        powers[n] = total(energy) / subcarriers
    return True


@addressable(gram_signature)
def gram(frame: Frame, threads: FrameThreads, gains: np.ndarray, out: np.ndarray) -> bool:
    add_gram(frame.channel.response, gains, threads, out)
    return True


DENSE = {
    "pack": pack,
    "multiply": multiply,
    "add_adjoint": add_adjoint,
    "antenna_powers": antenna_powers,
    "gram": gram,
}
