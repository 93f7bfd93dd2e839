"""The mean of |Ax|² at each antenna."""

import numpy as np

from ..compiler.jit import kernel, leaf
from ..parallel.threads_per_frame import bind, share
from ..simd.casts import convert
from ..simd.load_store import load, load_within, span, zero_vector
from ..simd.scratch_rows import blank_scratch, fill
from ..simd.vector import fma, total
from .antenna_groups import Workspace, group_bounds
from .guard_band import clear_guard
from .types import Frame


@leaf
def _measure_group(
    thread: int, group: int, frame: Frame, is_active: np.ndarray, powers: np.ndarray
) -> None:
    _, users, subcarriers = frame.response.shape
    start, stop = group_bounds(frame, group)
    for n in range(start, stop):
        energy = convert(zero_vector(is_active), np.float64)
        for k in range(users):
            squares = zero_vector(is_active)
            for v in range(0, subcarriers, span(is_active)):
                gain = load_within(frame.response, (n, k, v))
                squares = fma(gain * load(is_active, (0, v)), gain, squares)
            energy += convert(squares, energy)
        powers[n] = total(energy) / subcarriers


@leaf
def _measure(frame: Frame, work: Workspace, is_active: np.ndarray, powers: np.ndarray) -> None:
    share(
        work.threads, np.intp(0), len(work.totals), bind(_measure_group, (frame, is_active, powers))
    )


@kernel
def antenna_powers(frame: Frame, work: Workspace) -> np.ndarray:
    antennas, subcarriers = frame.received.shape
    is_active, powers = blank_scratch(1, subcarriers, frame.response.dtype), np.empty(antennas)
    fill(is_active, 1.0)
    clear_guard(frame, is_active)
    _measure(frame, work, is_active, powers)
    return powers
