"""Drawing one frame on a channel of independent Rayleigh taps, one sample apart."""

from typing import Any

import numpy as np

from ..compiler.jit import addressable, leaf
from ..numerics.fft import BLOCK, Plans, transform
from ..numerics.random_numbers import Key, fill_gaussian
from ..parallel.threads_per_frame import FrameThreads, bind, share
from ..passes.antenna_groups import count_groups, group_bounds
from ..passes.types import Frame, Model, source_signature
from ..simd.scratch_rows import copy_row, scratch
from .transmit import NOISE_STREAM, TAP_STREAM, draw_inputs, transmit


@leaf
def _place_taps(normals: np.ndarray, user: int, amplitudes: np.ndarray, out: np.ndarray) -> None:
    """Scale one user's share of each antenna's normals into the head of a zero-padded row."""
    taps = amplitudes.size
    for row in range(BLOCK):
        for tap in range(taps):
            normal, amplitude = normals[row, user * taps + tap], amplitudes[tap]
            out[row, tap] = complex(normal.real * amplitude, normal.imag * amplitude)


@leaf
def _draw_group(
    thread: int,
    group: int,
    amplitudes: np.ndarray,
    plans: Plans,
    key: tuple[int, int],
    frame: Frame,
    x: np.ndarray,
    blocks: np.ndarray,
    all_normals: np.ndarray,
) -> None:
    seed, number = key
    spectra, taps, normals = blocks[thread, 1], blocks[thread, 2], all_normals[thread]
    start, stop = group_bounds(frame, group)
    for first in range(start, stop, BLOCK):
        rows = min(BLOCK, stop - first)
        for row in range(rows):
            fill_gaussian(Key(seed, number, TAP_STREAM), first + row, 1.0, normals[row])
        for k in range(len(x)):
            _place_taps(normals, k, amplitudes, taps)
            transform(plans.execute, plans.forward, taps, spectra)
            for row in range(rows):
                copy_row(spectra, row, frame.response[first + row, k])
        transmit(frame, first, plans, x, Key(seed, number, NOISE_STREAM), first, blocks[thread])


@leaf
def _draw_groups(threads: FrameThreads, groups: int, arguments: Any) -> None:
    share(threads, np.intp(0), groups, bind(_draw_group, arguments))


@addressable(source_signature)
def draw_rayleigh(
    model: Model,
    plans: Plans,
    threads: FrameThreads,
    seed: int,
    number: int,
    frame: Frame,
    symbols: np.ndarray,
    csi_error: np.ndarray,
) -> bool:
    antennas, users, subcarriers = frame.response.shape
    x, rows = draw_inputs(model, seed, number, frame, symbols), threads.size * BLOCK
    blocks = scratch(3 * rows, subcarriers, x.dtype).reshape((threads.size, 3, BLOCK, -1))
    normals = scratch(rows, users * model.link.tap_amplitudes.size, x.dtype)
    normals_of = normals.reshape((threads.size, BLOCK, -1))
    arguments = model.link.tap_amplitudes, plans, (seed, number), frame, x, blocks, normals_of
    _draw_groups(threads, count_groups(antennas), arguments)
    return True
