"""Sums over the antennas that do not depend on the number of threads.

The antennas form groups that N alone fixes. Each group is summed from zero, by any
thread, and the groups' sums are then added in order.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.jit import kernel, leaf
from ..numerics.fft import BLOCK, Plans
from ..parallel.threads_per_frame import FrameThreads, Job, bind, share
from ..simd.load_store import load, span, store
from ..simd.scratch_rows import blank_scratch, clear, scratch
from .types import Frame

# Antennas per group, until there are this many groups. Both affect the rounding of every result.
_GROUP = 32
_MOST_GROUPS = 256
# Elements of the sums that one task adds up, and the additions that are worth waking a thread for.
_PIECE, _ADDITIONS_PER_THREAD = 512, 2**17


class Workspace(NamedTuple):
    """What a pass over one frame's antennas works with."""

    plans: Plans
    threads: FrameThreads
    blocks: np.ndarray  # (threads, 2, BLOCK, V) scratch, for the time and the frequency domain
    partials: np.ndarray  # (slots, 2K, V) scratch: a slot per group, or one that all reuse
    totals: np.ndarray  # a float64 per group


@leaf
def count_groups(antennas: int) -> int:
    return min(-(-antennas // _GROUP), _MOST_GROUPS)


@leaf
def group_bounds(frame: Frame, group: int) -> tuple[int, int]:
    """A group's first antenna and its stop. Only the last block of all can be short."""
    antennas = len(frame.received)
    blocks, groups = -(-antennas // BLOCK), count_groups(antennas)
    return blocks * group // groups * BLOCK, min(blocks * (group + 1) // groups * BLOCK, antennas)


@kernel
def workspace(frame: Frame, plans: Plans, threads: FrameThreads) -> Workspace:
    antennas, users, subcarriers = frame.response.shape
    groups, dtype = count_groups(antennas), frame.response.dtype
    slots = groups if threads.size > 1 else 1
    blocks = scratch(2 * BLOCK * threads.size, subcarriers, dtype)
    partials = blank_scratch(slots * 2 * users, subcarriers, dtype)
    return Workspace(
        plans,
        threads,
        blocks.reshape((threads.size, 2, BLOCK, -1)),
        partials.reshape((slots, 2 * users, -1)),
        np.empty(groups),
    )


@leaf
def slot_of(work: Workspace, group: int) -> int:
    return group % len(work.partials)


@leaf
def _add_partials(thread: int, task: int, partials: np.ndarray, sums: np.ndarray) -> None:
    piece, row = divmod(task, len(sums))
    for slot in range(len(partials)):
        for v in range(piece * _PIECE, min((piece + 1) * _PIECE, sums.shape[1]), span(sums)):
            store(sums, (row, v), load(sums, (row, v)) + load(partials, (slot, row, v)))


@leaf
def sum_over_groups(work: Workspace, job: Job, sums: np.ndarray) -> float:
    """Run a job that fills each group's slot and total, and return the sum of the totals.

    `sums` gets the sum of the slots, for as many rows as it has.
    """
    slots, pieces = len(work.partials), -(-sums.shape[1] // _PIECE)
    adders = FrameThreads(
        min(work.threads.size, slots * sums.size // _ADDITIONS_PER_THREAD), work.threads.spread
    )
    clear(sums)
    for first in range(0, len(work.totals), slots):
        share(work.threads, first, first + slots, job)
        share(adders, np.intp(0), pieces * len(sums), bind(_add_partials, (work.partials, sums)))
    result = 0.0
    for group in range(len(work.totals)):
        result += work.totals[group]
    return result
