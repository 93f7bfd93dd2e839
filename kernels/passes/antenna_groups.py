"""Sums over the antennas that do not depend on the number of threads.

The antennas form groups that the shape alone fixes. Each group is summed from zero, by any
thread, and the groups' sums are then added in order.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.allocation import empty
from ..compiler.jit import kernel, leaf
from ..compiler.views import returns_view
from ..numerics.fft import BLOCK
from ..parallel.threads_per_frame import FrameThreads, Job, bind, share
from ..simd.load_store import load, span, store
from ..simd.scratch_rows import blank_scratch, clear, scratch
from .frame import Frame, frame_shape

# Beyond this many, groups grow instead. It affects the rounding of every result.
_MOST_GROUPS = 256
# Elements of the sums that one task adds up, and the additions that are worth waking a thread for.
_PIECE, _ADDITIONS_PER_THREAD = 512, 2**17


class Workspace(NamedTuple):
    """What a pass over one frame's antennas works with."""

    threads: FrameThreads
    times: np.ndarray  # (2·threads, BLOCK, samples) scratch: each thread's, then a spare for each
    spectra: np.ndarray  # (threads, stack·blocks·tile, bins) scratch
    partials: np.ndarray  # (groups or 1, rows of `sums`, bins) scratch
    totals: np.ndarray  # a float64 per group
    symbols: np.ndarray  # (blocks·K, bins) scratch, for a form that splits the symbols
    sums: np.ndarray  # likewise for its adjoint, with K more rows for the powers
    summary: np.ndarray  # (1 + 3K + K², V) complex128, for an ADC's `direct_slopes`; or no rows


@leaf
def count_groups(antennas: int, group: int) -> int:
    return min(-(-antennas // group), _MOST_GROUPS)


@leaf
def group_bounds(frame: Frame, group: int) -> tuple[int, int]:
    """A group's first antenna and its stop. Only the last tile of all can be short."""
    antennas, tile = len(frame.received), frame.channel.form.tile
    tiles, groups = -(-antennas // tile), count_groups(antennas, frame.channel.form.group)
    return tiles * group // groups * tile, min(tiles * (group + 1) // groups * tile, antennas)


@kernel
def workspace(frame: Frame, threads: FrameThreads, stack: int = 1) -> Workspace:
    """Its passes take that many symbols at once. Only one form takes more than one."""
    (antennas, users, _), form, dtype = frame_shape(frame), frame.channel.form, frame.received.dtype
    groups, rows = count_groups(antennas, form.group), stack * form.blocks * users
    held = groups if threads.size > 1 else 1
    times = scratch(2 * threads.size * BLOCK, form.time_length, dtype)
    # These rows need not be a whole number of `scratch`'s units apart.
    size = threads.size * stack * form.blocks * form.tile * form.spectrum_length
    spectra = scratch(np.intp(1), size, dtype)[0, :size]
    partials = blank_scratch(held * (rows + users), form.block_length, dtype)
    staged = blank_scratch(2 * rows + users if form.split else 0, form.block_length, dtype)
    is_direct = frame.adc.direct_slopes != 0 and form.gram != 0
    summary_rows = is_direct * (1 + 3 * users + users * users)
    summary = blank_scratch(summary_rows, frame.received.shape[1] + 1, np.complex128)
    clear(summary[:1])
    return Workspace(
        threads,
        times.reshape((2 * threads.size, BLOCK, -1)),
        spectra.reshape((threads.size, -1, form.spectrum_length)),
        partials.reshape((held, rows + users, -1)),
        empty(groups, np.float64),
        staged[:rows],
        staged[rows:],
        summary,
    )


@returns_view
def blank_partial(work: Workspace, group: int, rows: int) -> np.ndarray:
    """Zeros, for the group to add its sums to."""
    partial = work.partials[group % len(work.partials), :rows]
    clear(partial)
    return partial


@leaf
def energy(values: np.ndarray) -> float:
    result = 0.0
    for n in range(len(values)):
        value = np.complex128(values[n])
        result += value.real * value.real + value.imag * value.imag
    return result


@leaf
def threshold_power(frame: Frame) -> float:
    """The mean of |τ|²."""
    result = 0.0
    for group in range(count_groups(len(frame.received), frame.channel.form.group)):
        start, stop = group_bounds(frame, group)
        result += energy(frame.thresholds[start:stop])
    return result / len(frame.received)


@leaf
def _add_partials(thread: int, task: int, partials: np.ndarray, sums: np.ndarray) -> None:
    piece, row = divmod(task, len(sums))
    for partial in range(len(partials)):
        for v in range(piece * _PIECE, min((piece + 1) * _PIECE, sums.shape[1]), span(sums)):
            store(sums, (row, v), load(sums, (row, v)) + load(partials, (partial, row, v)))


@leaf
def sum_over_groups(work: Workspace, job: Job, sums: np.ndarray) -> float:
    """Run a job that fills each group's partial and total, and return the sum of the totals.

    `sums` gets the sum of the partials, for as many rows as it has.
    """
    held, pieces = len(work.partials), -(-sums.shape[1] // _PIECE)
    adders = FrameThreads(
        min(work.threads.size, held * sums.size // _ADDITIONS_PER_THREAD), work.threads.spread
    )
    clear(sums)
    for first in range(0, len(work.totals), held):
        share(work.threads, first, first + held, job)
        share(adders, np.intp(0), pieces * len(sums), bind(_add_partials, (work.partials, sums)))
    result = 0.0
    for group in range(len(work.totals)):
        result += work.totals[group]
    return result
