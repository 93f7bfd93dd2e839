"""A link in the form that the drawing kernel takes, and the arrays that it fills."""

import math

import numpy as np

from . import _threads
from ._layout import Workload
from ._link import Frames, Link
from ._memory import require_memory, scratch_bytes
from ._modulation import BITS_PER_SYMBOL, levels_per_dimension
from ._plans import plans_for
from ._signals import demodulate
from .kernels.draw import draw_rayleigh
from .kernels.drivers import draw_frames
from .kernels.fft import Plans
from .kernels.interface import Model
from .kernels.vector import VECTOR_BYTES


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
    return tuple(_aligned((count, *shape), dtype) for shape in _array_shapes(*shape_of(link)))


def source_arguments(link: Link, dtype: np.dtype) -> tuple[int, Model, Plans]:
    """What a driver needs in order to draw this link's frames."""
    amplitudes = np.sqrt(link.channel.tap_powers())
    side = levels_per_dimension(link.modulation)
    model = Model(amplitudes, link.threshold_var, link.noise_var, side)
    return draw_rayleigh[dtype].address, model, plans_for(link.subcarriers, dtype)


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
    layout = Workload(count, shape, dtype, scratch).layout(threads, "count", count, fix)
    batch = allocate(link, count, dtype)
    _threads.run(draw_frames, dtype, layout, *source_arguments(link, dtype), seed, start, batch)
    received, response, thresholds, symbols = batch
    sent_bits = demodulate(symbols, link.modulation)
    return Frames(received, response, thresholds, link.noise_var, symbols, sent_bits)
