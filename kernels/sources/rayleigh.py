"""Drawing one frame on a channel of independent Rayleigh taps, one sample apart."""

from typing import Any

import numpy as np

from ..compiler.jit import addressable, leaf
from ..numerics.random_numbers import Key, fill_gaussian
from ..parallel.threads_per_frame import FrameThreads, bind, share
from ..passes.antenna_groups import Workspace, group_bounds, workspace
from ..passes.channel_operator import call_pack
from ..passes.frame import Frame
from .model import Model, Uplink, source_signature
from .transmit import NOISE_STREAM, TAP_STREAM, draw_inputs, taps_of_tile, transmit


@leaf
def _draw_taps(key: Key, first: int, scales: np.ndarray, taps: np.ndarray) -> None:
    """Fill the (K, L) taps of the antennas from `first`."""
    rows = taps.reshape((len(taps), -1))
    for row in range(len(rows)):
        fill_gaussian(key, first + row, 1.0, rows[row])
        parts = rows[row].view(rows.real.dtype)
        for i in range(len(parts)):
            parts[i] *= scales[i]


@leaf
def _draw_group(
    thread: int,
    group: int,
    link: Uplink,
    key: tuple[int, int],
    frame: Frame,
    work: Workspace,
    symbols: np.ndarray,
    spare_taps: np.ndarray,
) -> None:
    (seed, number), form = key, frame.channel.form
    start, stop = group_bounds(frame, group)
    for first in range(start, stop, form.tile):
        taps = taps_of_tile(frame, first, spare_taps[thread])
        _draw_taps(Key(seed, number, TAP_STREAM), first, link.tap_scales, taps)
        call_pack(form.pack, (frame, first, taps, work.times[thread], work.spectra[thread]))
        transmit(frame, work, thread, first, symbols, Key(seed, number, NOISE_STREAM), first)


@leaf
def _draw_groups(work: Workspace, arguments: Any) -> None:
    share(work.threads, np.intp(0), len(work.totals), bind(_draw_group, arguments))


@addressable(source_signature)
def draw_rayleigh(
    model: Model,
    threads: FrameThreads,
    seed: int,
    number: int,
    frame: Frame,
    symbols: np.ndarray,
    csi_error: np.ndarray,
) -> bool:
    work, link = workspace(frame, threads), model.link
    x = draw_inputs(model, seed, number, frame, work, symbols)
    shape = threads.size, frame.channel.form.tile, len(symbols), frame.channel.taps.shape[2]
    _draw_groups(work, (link, (seed, number), frame, work, x, np.empty(shape, x.dtype)))
    return True
