"""Drawing one frame on a channel of paths at any delays, or on a stored one."""

import math
from typing import Any

import numpy as np

from ..compiler.jit import addressable, kernel, leaf
from ..numerics.channel_products import combine
from ..numerics.fft import BLOCK, Plans, transform
from ..numerics.random_numbers import Key, fill_gaussian
from ..parallel.threads_per_frame import FrameThreads, bind, share
from ..passes.antenna_groups import count_groups, group_bounds
from ..passes.types import Frame, Model, Table, source_signature
from ..simd.scratch_rows import clear, copy_rows, scratch, set_scaled
from .transmit import NOISE_STREAM, TAP_STREAM, USER_STREAM, draw_inputs, transmit

_GOLDEN = (math.sqrt(5) - 1) / 2


@leaf
def stored_frame(frames: int, seed: int, number: int) -> int:
    """Visit every frame in long strides, so that a run that stops early is a fair sample."""
    stride = int(frames * _GOLDEN + 0.5)
    while math.gcd(stride, frames) > 1:
        stride += 1
    return (seed % frames + number % frames * stride) % frames


@kernel
def _choose_users(key: Key, stored: int, users: int) -> np.ndarray:
    """All of them in order, or those with the highest of `stored` random scores."""
    chosen, scores = np.empty(users, np.intp), np.empty(stored, np.complex128)
    fill_gaussian(key, np.intp(0), 1.0, scores)
    for k in range(users):
        best = k
        for candidate in range(stored if stored > users else 0):
            if scores[candidate].real > scores[best].real:
                best = candidate
        chosen[k], scores[best] = best, -math.inf
    return chosen


@leaf
def _sum_paths(table: Table, key: Key, antenna: int, gains: np.ndarray, out: np.ndarray) -> None:
    users = len(out)
    for k in range(users):
        fill_gaussian(key, antenna * users + k, 1.0, gains[k])
        if table.has_line_of_sight:
            gains[k, 0] *= 1 / abs(gains[k, 0])
    combine(gains, table.paths, out)


@leaf
def _copy_stored(
    table: Table,
    gains: np.ndarray,
    chosen: np.ndarray,
    plans: Plans,
    blocks: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill one antenna's response from its stored gains, BLOCK users at a time."""
    for first in range(0, len(out), BLOCK):
        rows = blocks[0]
        clear(rows)
        for row, k in enumerate(chosen[first : first + BLOCK]):
            set_scaled(rows[row : row + 1], 1.0, gains[k : k + 1])
        if table.has_taps:
            transform(plans.execute, plans.forward, rows, blocks[1])
            rows = blocks[1]
        copy_rows(rows, out[first : first + BLOCK])


@leaf
def _draw_group(
    thread: int,
    group: int,
    table: Table,
    plans: Plans,
    key: tuple[int, int],
    frame: Frame,
    x: np.ndarray,
    blocks: np.ndarray,
    gains: np.ndarray,
    chosen: np.ndarray,
) -> None:
    seed, number = key
    start, stop = group_bounds(frame, group)
    for first in range(start, stop, BLOCK):
        for n in range(first, min(first + BLOCK, stop)):
            if len(table.paths):
                tap_key = Key(seed, number, TAP_STREAM)
                _sum_paths(table, tap_key, n, gains[thread], frame.response[n])
            else:
                stored = table.stored[stored_frame(len(table.stored), seed, number), n]
                _copy_stored(table, stored, chosen, plans, blocks[thread], frame.response[n])
        transmit(frame, first, plans, x, Key(seed, number, NOISE_STREAM), first, blocks[thread])


@leaf
def _draw_groups(threads: FrameThreads, groups: int, arguments: Any) -> None:
    share(threads, np.intp(0), groups, bind(_draw_group, arguments))


@addressable(source_signature)
def draw_tabulated(
    model: Model,
    plans: Plans,
    threads: FrameThreads,
    seed: int,
    number: int,
    frame: Frame,
    symbols: np.ndarray,
    csi_error: np.ndarray,
) -> bool:
    (antennas, users, subcarriers), table = frame.response.shape, model.table
    x = draw_inputs(model, seed, number, frame, symbols)
    blocks = scratch(2 * threads.size * BLOCK, subcarriers, x.dtype).reshape(
        (threads.size, 2, BLOCK, -1)
    )
    gains = np.empty((threads.size, users, len(table.paths)), x.dtype)
    stored_users = max(table.stored.shape[2], users)
    chosen = _choose_users(Key(seed, number, USER_STREAM), stored_users, users)
    arguments = table, plans, (seed, number), frame, x, blocks, gains, chosen
    _draw_groups(threads, count_groups(antennas), arguments)
    return True
