"""The channel as an operator: forward product, adjoint, powers and Gram matrix.

Each form in `channel_forms/` supplies a kernel for each signature. A pass walks through a group of
antennas in steps of BLOCK, and calls `forward` and `add_adjoint` at each. Transforms are not
normalised, so they give √V·Ax and √V·Aᴴs.
"""

import math
from typing import Any

import numpy as np
from numba import types

from ..compiler.allocation import empty
from ..compiler.jit import inline, kernel, leaf, writes
from ..compiler.views import returns_view
from ..numerics.fft import BLOCK, transform_at
from ..numerics.gram import matrix_rows
from ..numerics.gram_solves import factor
from ..parallel.threads_per_frame import FRAME_THREADS, bind, share
from ..simd.load_store import prefetch, span
from .antenna_groups import Workspace, group_bounds
from .channel_memo import FACTORS, GRAM, POWERS, recall, remember
from .frame import Frame, caller, frame_shape, frame_type

_INT = types.int64
# Beyond this many lines for each vector, prefetches queue up and stall φ instead of hiding there.
_PREFETCHED_LINES = 4


def pack_signature(complex_: Any) -> Any:
    """(frame, first antenna, its tile's taps, time scratch, spectra scratch): fill the response."""
    rows = writes(complex_, 2)
    return types.boolean(frame_type(complex_), _INT, writes(complex_, 3), rows, rows)


def product_signature(complex_: Any) -> Any:
    """(frame, first antenna of a tile, source, target), for two kernels.

    `multiply` takes split symbols to the tile's spectra. `add_adjoint` adds the way back to sums
    of the same shape, and Σ|Λ|² to K more rows, if the sums have them. Both take as many symbols
    of a stack as the spectra have room for.
    """
    return types.boolean(frame_type(complex_), _INT, writes(complex_, 2), writes(complex_, 2))


def change_signature(complex_: Any) -> Any:
    """(frame, source, target, two of time scratch, spectra scratch), for two kernels.

    `split` takes (K, V) symbols to blocks, and `merge` takes the adjoint's sums back. A form whose
    one block is the whole symbol has neither.
    """
    return types.boolean(frame_type(complex_), *[writes(complex_, 2)] * 5)


def powers_signature(complex_: Any) -> Any:
    """(frame, first antenna, stop, powers): set their Σ|Λ|²/V over users and active subcarriers."""
    return types.boolean(frame_type(complex_), _INT, _INT, writes(types.float64, 1))


def gram_signature(complex_: Any) -> Any:
    """(frame, threads, gains, zeros): form ΛᴴΛ, with each antenna's Λ scaled by its gain."""
    gains, gram = writes(types.float64, 1), writes(types.complex128, 2)
    return types.boolean(frame_type(complex_), FRAME_THREADS, gains, gram)


call_pack, call_powers = caller(pack_signature), caller(powers_signature)
_call_product, _call_change = caller(product_signature), caller(change_signature)
_call_gram = caller(gram_signature)


@returns_view
def split_symbols(frame: Frame, work: Workspace, x: np.ndarray) -> np.ndarray:
    """(K, V) scratch, as `forward` takes it."""
    if not frame.channel.form.split:
        return x
    scratch = work.times[0], work.times[-1], work.spectra[0]
    _call_change(frame.channel.form.split, (frame, x, work.symbols, *scratch))
    return work.symbols


@returns_view
def adjoint_sums(frame: Frame, work: Workspace, out: np.ndarray) -> np.ndarray:
    """Where a pass gathers what `merge_sums` then puts in `out`: K rows, or 2K with the powers."""
    if not frame.channel.form.merge:
        return out
    return work.sums[
        : len(work.symbols) + len(out) - len(work.symbols) // frame.channel.form.blocks
    ]


@inline
def merge_sums(frame: Frame, work: Workspace, sums: np.ndarray, out: np.ndarray) -> None:
    if frame.channel.form.merge:
        scratch = work.times[0], work.times[-1], work.spectra[0]
        _call_change(frame.channel.form.merge, (frame, sums, out, *scratch))


@inline
def forward(
    frame: Frame, first: int, symbols: np.ndarray, spectra: np.ndarray, time: np.ndarray, s: int = 0
) -> None:
    """Fill `time` with √V·Ax at the BLOCK antennas from `first`, for symbol s of a stack."""
    form = frame.channel.form
    row, hop = first & (form.tile - 1), form.block_length - form.overlap
    if row == 0 and s == 0:
        _call_product(form.multiply, (frame, first, symbols, spectra))
    # Each block's spoiled end is overwritten by the next.
    for block in range(form.blocks):
        at = ((s + block) * form.tile + row) * form.spectrum_length
        transform_at(form.execute, form.block_inverse, spectra, at, time, block * hop)


@inline
def add_adjoint(
    frame: Frame, first: int, time: np.ndarray, spectra: np.ndarray, sums: np.ndarray, s: int = 0
) -> None:
    """Add √V·Aᴴ of `time`, which holds the BLOCK antennas from `first`; any spare rows are zero."""
    form, (antennas, subcarriers) = frame.channel.form, frame.received.shape
    row, hop = first & (form.tile - 1), form.block_length - form.overlap
    if form.merge:
        continue_circle(time, subcarriers, form.overlap)
    for block in range(form.blocks):
        at = ((s + block) * form.tile + row) * form.spectrum_length
        transform_at(form.execute, form.block_forward, time, block * hop, spectra, at)
    is_full = row + BLOCK == form.tile or first + BLOCK >= antennas
    if is_full and (s + form.blocks) * form.tile == len(spectra):
        _call_product(form.add_adjoint, (frame, first - row, spectra, sums))


@leaf
def continue_circle(time: np.ndarray, length: int, count: int) -> None:
    """Follow each row's `length` samples by its first `count`, and then by zeros."""
    for row in range(len(time)):
        for i in range(count):
            time[row, length + i] = time[row, i]
        for i in range(length + count, time.shape[1]):
            time[row, i] = 0


@inline
def prefetch_plan(frame: Frame, antenna: int) -> tuple[int, int, int]:
    """Where the next antennas' samples and response start, and the latter's pace."""
    response, subcarriers = frame.channel.response, frame.received.shape[1]
    size = response.shape[1] * response.shape[2]
    pace = 1
    while pace < _PREFETCHED_LINES and pace * subcarriers < size:
        pace += 1
    return (antenna + BLOCK) * subcarriers, (antenna + frame.channel.form.tile) * size, pace


@inline
def prefetch_ahead(frame: Frame, plan: tuple[int, int, int], i: int) -> None:
    """Keep memory busy while a score computes: fetch one vector's share of the next inputs."""
    samples, response, pace = plan
    prefetch(frame.received, samples + i)
    for line in range(_PREFETCHED_LINES):
        prefetch(frame.channel.response, response + i * pace + line * span(frame.received))


@leaf
def gain_at(frame: Frame, antenna: int, user: int, v: int) -> complex:
    """One entry of Λ. It is slow from the taps."""
    channel = frame.channel
    if not channel.form.split:
        return np.complex128(channel.response[antenna, user, v])
    angle = -2 * math.pi * v / frame.received.shape[1]
    cosine, sine, real, imag = math.cos(angle), math.sin(angle), 0.0, 0.0
    for lag in range(channel.taps.shape[2] - 1, -1, -1):
        tap = channel.taps[antenna, user, lag]
        real, imag = real * cosine - imag * sine + tap.real, real * sine + imag * cosine + tap.imag
    return complex(real, imag)


@leaf
def _measure_group(thread: int, group: int, frame: Frame, powers: np.ndarray) -> None:
    start, stop = group_bounds(frame, group)
    call_powers(frame.channel.form.antenna_powers, (frame, start, stop, powers))


@leaf
def _measure(frame: Frame, work: Workspace, powers: np.ndarray) -> None:
    share(work.threads, np.intp(0), len(work.totals), bind(_measure_group, (frame, powers)))


@kernel
def antenna_powers(frame: Frame, work: Workspace) -> np.ndarray:
    """The mean of |Ax|² at each antenna."""
    powers = empty(len(frame.received), np.float64)
    if not recall(frame, np.intp(POWERS), powers[:0], powers):
        _measure(frame, work, powers)
        remember(frame, np.intp(POWERS), powers[:0], powers)
    return powers


@kernel
def weighted_gram(frame: Frame, work: Workspace, gains: np.ndarray) -> np.ndarray:
    """ΛᴴΛ, after each antenna's part of Λ is scaled by its gain."""
    _, users, subcarriers = frame_shape(frame)
    gram = matrix_rows(users * users, subcarriers)
    parts = gram.reshape(-1).view(np.float64)
    if not recall(frame, np.intp(GRAM), gains, parts):
        if not _call_gram(frame.channel.form.gram, (frame, work.threads, gains, gram)):
            raise MemoryError
        remember(frame, np.intp(GRAM), gains, parts)
    return gram


@kernel
def gram_matrix(frame: Frame, work: Workspace) -> np.ndarray:
    gains = empty(len(frame.received), np.float64)
    for antenna in range(len(gains)):
        gains[antenna] = 1
    return weighted_gram(frame, work, gains)


@kernel
def gram_factors(frame: Frame, work: Workspace, ridge: float) -> np.ndarray:
    """Factors of ΛᴴΛ + ridge·I, to solve with many times."""
    (_, users, subcarriers), key = frame_shape(frame), empty(1, np.float64)
    key[0] = ridge
    if len(frame.channel.memo):
        kept = matrix_rows(users * users, subcarriers)
        if recall(frame, np.intp(FACTORS), key, kept.reshape(-1).view(np.float64)):
            return kept
    gram = gram_matrix(frame, work)
    factor(gram, ridge, users)
    remember(frame, np.intp(FACTORS), key, gram.reshape(-1).view(np.float64))
    return gram
