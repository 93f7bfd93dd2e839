"""ΛᴴΛ from the taps, in float64.

Its entries have only 2L − 1 lags. So it is summed over the antennas on a grid of about that many
bins, and then interpolated to the V subcarriers, exactly, by two transforms.
"""

from typing import Any

import numpy as np

from ..compiler.allocation import empty
from ..compiler.jit import addressable, leaf
from ..numerics.fft import BLOCK, transform, transform_at
from ..numerics.gram import add_block_gram
from ..parallel.threads_per_frame import FrameThreads, bind
from ..passes.antenna_groups import (
    Workspace,
    blank_partial,
    count_groups,
    group_bounds,
    sum_over_groups,
)
from ..passes.channel_operator import gram_signature
from ..passes.frame import Frame, frame_shape
from ..simd.scratch_rows import blank_scratch, clear, scratch, set_scaled


@leaf
def spread_lags(source: np.ndarray, bins: int, taps: int, target: np.ndarray, length: int) -> None:
    """Move each row's lags, 1 − taps to taps − 1, from a circle of `bins` to one of `length`."""
    clear(target)
    for row in range(len(source)):
        for lag in range(1 - taps, taps):
            target[row, lag + length * (lag < 0)] += source[row, lag + bins * (lag < 0)]


@leaf
def _sum_group(thread: int, group: int, frame: Frame, work: Workspace, gains: np.ndarray) -> None:
    form, taps, time, bins = (
        frame.channel.form,
        frame.channel.taps,
        work.times[thread],
        work.spectra[thread],
    )
    users = taps.shape[1]
    sums = blank_partial(work, group, users * users)
    start, stop = group_bounds(frame, group)
    for first in range(start, stop, BLOCK):
        for row in range(BLOCK):
            n = min(first + row, stop - 1)
            set_scaled(time[row * users :], gains[n] if first + row < stop else 0.0, taps[n])
        for at in range(0, time.size, BLOCK * form.gram_length):
            transform_at(form.wide_execute, form.gram_forward, time, at, bins, at)
        add_block_gram(bins, users, sums, (np.intp(0), form.gram_length))
    work.totals[group] = 0.0


@leaf
def _sum_groups(work: Workspace, arguments: Any) -> None:
    sum_over_groups(work, bind(_sum_group, arguments), work.sums)


@addressable(gram_signature)
def gram(frame: Frame, threads: FrameThreads, gains: np.ndarray, out: np.ndarray) -> bool:
    (antennas, users, subcarriers), form = frame_shape(frame), frame.channel.form
    groups, bins, wide = count_groups(antennas, form.group), form.gram_length, out.dtype
    held = groups if threads.size > 1 else 1
    rows = scratch(2 * threads.size * BLOCK * users, bins, wide).reshape(
        (2, threads.size, -1, bins)
    )
    partials = blank_scratch(held * users * users, bins, wide).reshape((held, -1, bins))
    sums = blank_scratch(users * users, bins, wide)
    work = Workspace(
        threads, rows[0], rows[1], partials, empty(groups, np.float64), sums[:0], sums, sums[:0]
    )
    _sum_groups(work, (frame, work, gains))

    coarse, fine = scratch(2 * BLOCK, bins, wide), scratch(2 * BLOCK, subcarriers, wide)
    for i in range(users):
        for first in range(i * users, i * users + i + 1, BLOCK):
            stop = min(first + BLOCK, i * users + i + 1)
            set_scaled(coarse, 1 / bins, sums[first:stop])
            transform(form.wide_execute, form.gram_inverse, coarse, coarse[BLOCK:])
            spread_lags(
                coarse[BLOCK:], bins, frame.channel.taps.shape[2], fine[:BLOCK], subcarriers
            )
            transform(form.wide_execute, form.wide_forward, fine, fine[BLOCK:])
            set_scaled(out[first:], 1.0, fine[BLOCK : BLOCK + stop - first])
    return True
