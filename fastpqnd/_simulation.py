"""Running one link's frames through its detectors, batch by batch."""

import contextlib
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from . import _threads
from ._checks import check_precision, check_seed, check_threads
from ._counts import Counts
from ._detectors import Detector
from ._layout import Workload
from ._link import Link
from ._source import allocate, frame_bytes, source_arguments
from ._study import Budget
from ._table import make_row
from ._threads import Layout
from .kernels.draw import draw_rayleigh
from .kernels.drivers import TALLIES, simulate_frames

# Long enough that workers seldom wait for each other, short enough for progress and Ctrl-C.
_BATCH_SECONDS = 0.5
_LARGEST_BATCH = 2**18


@dataclass(frozen=True)
class Simulation:
    """What the links of one sweep have in common."""

    detectors: list[Detector]
    budget: Budget
    seed: int
    dtype: np.dtype
    threads: int | None

    @classmethod
    def checked(
        cls, detectors: list[Detector], budget: Budget, seed: Any, precision: Any, threads: Any
    ) -> Self:
        return cls(
            detectors,
            budget,
            check_seed("seed", seed),
            check_precision("precision", precision),
            check_threads("threads", threads),
        )

    def row(self, link: Link, detector: Detector, counts: Counts) -> dict[str, Any]:
        return make_row(link, detector, counts, self.budget, self.seed, self.dtype)

    def layout(self, link: Link) -> Layout:
        shape = link.antennas, link.users, link.subcarriers
        work = Workload(
            self.budget.max_frames,
            shape,
            self.dtype,
            max(detector._scratch_bytes(*shape, self.dtype) for detector in self.detectors),
            frame_bytes(link, self.dtype),
            splits=all(detector._splits for detector in self.detectors),
        )
        largest = ("antennas", "users", "subcarriers")[shape.index(max(shape))]
        fix = f"lower antennas × users × subcarriers from {' × '.join(map(str, shape))}"
        return work.layout(self.threads, largest, max(shape), fix)

    def compile(self, layout: Layout) -> None:
        """Compile ahead, so that the wait shows neither in the progress nor in `seconds`."""
        _threads.prepare(simulate_frames, self.dtype, layout)
        for kernel in draw_rayleigh, *(detector._kernel() for detector in self.detectors):
            kernel[self.dtype]

    def run(self, link: Link, layout: Layout) -> Iterator[list[Counts]]:
        """Yield each detector's counts after every batch, until all have stopped."""
        source = (*source_arguments(link, self.dtype), self.seed)
        workers = layout.workers
        slots = allocate(link, workers, self.dtype)
        addresses = np.array([each._kernel()[self.dtype].address for each in self.detectors])
        settings = self._settings_matrix(link)
        counts = [Counts()] * len(self.detectors)
        start, batch = 0, workers
        while running := [d for d, c in enumerate(counts) if not c.stopped_by(self.budget)]:
            # Ending a batch where the first detector should stop wastes the least work.
            batch = min(
                batch, _LARGEST_BATCH, *(counts[d].frames_to_go(self.budget) for d in running)
            )
            batch = min(math.ceil(batch / workers) * workers, self.budget.max_frames - start)
            tallies = np.empty((len(running), batch, len(TALLIES)))
            began = time.perf_counter()
            arguments = (*source, start, slots, addresses[running], settings[running], tallies)
            with contextlib.ExitStack() as stack:
                for d in running:
                    stack.enter_context(self.detectors[d]._running())
                _threads.run(simulate_frames, self.dtype, layout, *arguments)
            elapsed = time.perf_counter() - began

            busy = np.maximum(tallies[..., TALLIES.index("nanoseconds")].sum(axis=1), 1)
            for d, tally, share in zip(running, tallies, busy / busy.sum(), strict=True):
                counts[d] = counts[d].extended(tally, elapsed * float(share), self.budget)
            yield counts.copy()
            start += batch
            batch = math.ceil(batch * _BATCH_SECONDS / elapsed)

    def _settings_matrix(self, link: Link) -> np.ndarray:
        rows = [
            d._kernel_settings(link.antennas, link.users, link.noise_var) for d in self.detectors
        ]
        width = max(map(len, rows))
        return np.array([row + [0.0] * (width - len(row)) for row in rows], np.float64)
