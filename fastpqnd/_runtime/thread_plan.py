"""Choosing between a thread per frame and several threads on each frame."""

import contextlib
from dataclasses import dataclass

import numpy as np

from .._errors import InputError
from ..kernels.passes.antenna_groups import count_groups
from .memory_budget import require_memory
from .threads import Layout, usable_threads

# A pass costs about as much as K + 8 products per antenna and subcarrier. With less than this
# many for each thread, waking it costs a good part of what it saves.
_FIXED_PRODUCTS, _LEAST_PRODUCTS_PER_THREAD = 8, 2**19
# What the workers' own frames may take between them.
_LEAST_BUDGET, _BUDGET_PER_THREAD = 2**30, 2**27


@dataclass(frozen=True)
class Workload:
    """A number of frames of one shape, and what each worker needs to run one."""

    frames: int
    shape: tuple[int, ...]  # (N, K, V)
    dtype: np.dtype
    scratch_bytes: int
    frame_bytes: int  # zero where the frames are in memory already
    splits: bool  # whether the work is in passes, which threads can share
    group: int  # antennas that one thread takes at a time
    sum_length: int  # what a group sums for each user

    def layout(self, threads: int | None, argument: str, value: object, fix: str) -> Layout:
        """The layout that keeps most threads busy. The other arguments word a lack of memory."""
        threads_per_frame = self._useful_per_frame()
        cores = 1 if self.frames == threads_per_frame == 1 else usable_threads(threads)
        budget = max(_LEAST_BUDGET, cores * _BUDGET_PER_THREAD)
        if threads_per_frame >= cores:  # sharing one frame keeps them all as busy
            budget = cores * _BUDGET_PER_THREAD
        within_budget = max(1, budget // max(self.frame_bytes, 1))
        size, copies = self.scratch_bytes + self.frame_bytes, min(cores, self.frames, within_budget)
        workers = require_memory(size, argument, value, fix, copies)
        if (threads_per_frame := min(threads_per_frame, cores)) > workers:
            with contextlib.suppress(InputError):  # one thread may fit where several do not
                require_memory(size + self._sharing_bytes(threads_per_frame), argument, value, fix)
                return Layout(1, threads_per_frame)
        return Layout(workers)

    def _useful_per_frame(self) -> int:
        antennas, users, subcarriers = self.shape
        products = antennas * subcarriers * (users + _FIXED_PRODUCTS)
        useful = min(
            count_groups.py_func(antennas, self.group), products // _LEAST_PRODUCTS_PER_THREAD
        )
        return max(1, useful) if self.splits else 1

    def _sharing_bytes(self, threads_per_frame: int) -> int:
        """Each group's sums, and each thread's blocks and taps."""
        antennas, users, _ = self.shape
        length = self.sum_length + 32
        rows = (
            users * count_groups.py_func(antennas, self.group)
            + (2 * users + 24) * threads_per_frame
        )
        return rows * length * self.dtype.itemsize
