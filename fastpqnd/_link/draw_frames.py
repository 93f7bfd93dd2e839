"""Drawing a link's frames, and the arrays that they fill."""

import math
from typing import NamedTuple

import numpy as np

from .._runtime.memory_budget import require_memory, scratch_bytes
from .._runtime.thread_plan import Workload
from .._runtime.threads import run_driver
from ..kernels.drivers.frame_loops import draw_frames
from ..kernels.passes.frame_stack import FrameStack
from ..kernels.simd.vector import VECTOR_BYTES
from .adc import has_step
from .bit_labels import nearest_bits
from .csi import PERFECT
from .frames import Frames
from .guard_band import active_part
from .kernel_arguments import source_arguments
from .kernel_frames import TO_DRAW, TO_ESTIMATE, FrameArrays
from .modulation import BITS_PER_SYMBOL, levels_per_dimension
from .settings import LinkSettings


def shape_of(link: LinkSettings) -> tuple[int, int, int]:
    return link.antennas, link.users, link.subcarriers


def _array_shapes(n: int, k: int, v: int) -> list[tuple[int, ...]]:
    """One frame's received samples, response, thresholds and symbols."""
    return [(n, v), (n, k, v), (n,), (k, v)]


def frame_bytes(shape: tuple[int, int, int], dtype: np.dtype) -> int:
    return dtype.itemsize * sum(map(math.prod, _array_shapes(*shape)))


def _aligned(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    size = math.prod(shape) * dtype.itemsize
    raw = np.empty(size + VECTOR_BYTES, np.uint8)
    start = -raw.ctypes.data % VECTOR_BYTES
    return raw[start : start + size].view(dtype).reshape(shape)


def drawing_calls(link: LinkSettings) -> frozenset[str]:
    return TO_DRAW if link.csi == PERFECT else TO_DRAW | TO_ESTIMATE


class Slots(NamedTuple):
    """What a driver draws a batch into."""

    arrays: FrameArrays
    frames: FrameStack
    symbols: np.ndarray
    csi_errors: np.ndarray

    @property
    def driver_arguments(self) -> tuple[FrameStack, np.ndarray, np.ndarray]:
        return self.frames, self.symbols, self.csi_errors


def allocate(
    link: LinkSettings, count: int, dtype: np.dtype, calls: frozenset[str] = frozenset()
) -> Slots:
    """`calls` are those that detectors will make on the frames."""
    shapes = _array_shapes(*shape_of(link))
    received, response, thresholds, symbols = (_aligned((count, *each), dtype) for each in shapes)
    steps = np.empty((count, link.antennas if has_step(link.adc_bits) else 0))
    arrays = FrameArrays(received, thresholds, response, link.adc_bits, steps)
    frames = arrays.stack(
        link.noise_var,
        levels_per_dimension(link.modulation),
        link.active_count,
        calls | drawing_calls(link),
    )
    return Slots(arrays, frames, symbols, np.zeros((count, 1)))


def draw(
    link: LinkSettings, count: int, seed: int, start: int, dtype: np.dtype, threads: int | None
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
    run_driver(
        draw_frames,
        dtype,
        layout,
        *source_arguments(link, dtype),
        seed,
        start,
        *batch.driver_arguments,
    )
    frames, _, symbols, errors = batch
    received, response, thresholds = frames.received, frames.response, frames.thresholds
    sent_bits = nearest_bits(active_part(symbols, link.active_count), link.modulation)
    steps = batch.arrays.steps if has_step(link.adc_bits) else None
    return Frames(
        received, response, thresholds, link.noise_var, symbols, sent_bits, errors[:, 0], steps
    )
