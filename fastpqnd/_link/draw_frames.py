"""Drawing a link's frames, and the arrays that they fill."""

import math

import numpy as np

from .._receiver.building_blocks import demodulate
from .._runtime.memory_budget import require_memory, scratch_bytes
from .._runtime.thread_plan import Workload
from .._runtime.threads import run_driver
from ..kernels.drivers.frame_loops import draw_frames
from ..kernels.simd.vector import VECTOR_BYTES
from .csi import PERFECT
from .kernel_arguments import source_arguments
from .link import Frames, Link
from .modulation import BITS_PER_SYMBOL


def shape_of(link: Link) -> tuple[int, int, int]:
    return link.antennas, link.users, link.subcarriers


def _array_shapes(n: int, k: int, v: int) -> list[tuple[int, ...]]:
    """One frame's received signs, response, thresholds and symbols."""
    return [(n, v), (n, k, v), (n,), (k, v)]


def frame_bytes(shape: tuple[int, int, int], dtype: np.dtype) -> int:
    return dtype.itemsize * sum(map(math.prod, _array_shapes(*shape)))


def _aligned(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    size = math.prod(shape) * dtype.itemsize
    raw = np.empty(size + VECTOR_BYTES, np.uint8)
    start = -raw.ctypes.data % VECTOR_BYTES
    return raw[start : start + size].view(dtype).reshape(shape)


def allocate(link: Link, count: int, dtype: np.dtype) -> tuple[np.ndarray, ...]:
    """Those arrays for a batch, and each frame's CSI error."""
    arrays = (_aligned((count, *shape), dtype) for shape in _array_shapes(*shape_of(link)))
    return *arrays, np.zeros((count, 1))


def draw(
    link: Link, count: int, seed: int, start: int, dtype: np.dtype, threads: int | None
) -> Frames:
    shape = shape_of(link)
    bits = link.users * link.subcarriers * BITS_PER_SYMBOL[link.modulation]
    scratch = scratch_bytes(link.users, link.subcarriers, dtype)
    fix = (
        f"draw fewer frames at a time, or use fewer than these {link.antennas} antennas, "
        f"{link.users} users or {link.subcarriers} subcarriers"
    )
    require_memory(count * (frame_bytes(shape, dtype) + bits) + scratch, "count", count, fix)
    work = Workload(count, shape, dtype, scratch, splits=link.csi == PERFECT)
    layout = work.layout(threads, "count", count, fix)
    batch = allocate(link, count, dtype)
    run_driver(draw_frames, dtype, layout, *source_arguments(link, dtype), seed, start, batch)
    received, response, thresholds, symbols, errors = batch
    sent_bits = demodulate(symbols, link.modulation, active_subcarriers=link.active_count)
    return Frames(received, response, thresholds, link.noise_var, symbols, sent_bits, errors[:, 0])
