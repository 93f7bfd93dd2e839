"""Drawing one frame on a channel of paths at any delays, or on a stored one."""

import math
from typing import Any

import numpy as np

from ..compiler.jit import addressable, kernel, leaf
from ..numerics.matrix_product import combine, panel_depth
from ..numerics.random_numbers import Key, fill_gaussian
from ..parallel.threads_per_frame import FrameThreads, bind, share
from ..passes.antenna_groups import Workspace, group_bounds, workspace
from ..passes.channel_operator import call_pack
from ..passes.frame import Frame
from .model import ChannelData, Model, source_signature
from .transmit import NOISE_STREAM, TAP_STREAM, USER_STREAM, draw_inputs, taps_of_tile, transmit

_GOLDEN = (math.sqrt(5) - 1) / 2


@leaf
def stored_frame(frames: int, seed: int, number: int) -> int:
    """Visit every frame in long strides, so that a run that stops early is a fair sample."""
    stride = int(frames * _GOLDEN + 0.5)
    while math.gcd(stride, frames) > 1:
        stride += 1
    return (seed % frames + number % frames * stride) % frames


@kernel
def _choose_users(key: Key, stored: int, users: int) -> np.ndarray:
    """All of them in order, or those with the highest of `stored` random scores."""
    chosen, scores = np.empty(users, np.intp), np.empty(stored, np.complex128)
    fill_gaussian(key, np.intp(0), 1.0, scores)
    for k in range(users):
        best = k
        for candidate in range(stored if stored > users else 0):
            if scores[candidate].real > scores[best].real:
                best = candidate
        chosen[k], scores[best] = best, -math.inf
    return chosen


@leaf
def _scaled(gain: complex, amplitude: float) -> complex:
    return complex(gain.real * amplitude, gain.imag * amplitude)


@leaf
def _sum_paths(
    data: ChannelData,
    amplitudes: np.ndarray,
    key: Key,
    first: int,
    spare: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill the responses of the antennas from `first`."""
    users, links = out.shape[1], out.reshape((-1, out.shape[2]))
    gains = spare.reshape((-1, spare.shape[2]))[: len(links)]
    for link in range(len(links)):
        fill_gaussian(key, first * users + link, 1.0, gains[link])
        if data.has_line_of_sight:
            gains[link, 0] *= 1 / abs(gains[link, 0])
        for path in range(gains.shape[1]):
            gains[link, path] = _scaled(gains[link, path], amplitudes[link % users])
    combine(gains, data.paths, links)


@leaf
def _copy_stored(
    stored: np.ndarray, chosen: np.ndarray, amplitudes: np.ndarray, out: np.ndarray
) -> None:
    """Fill some antennas' taps or responses with those of the chosen users."""
    for n in range(len(out)):
        for k in range(len(chosen)):
            for i in range(out.shape[2]):
                out[n, k, i] = _scaled(stored[n, chosen[k], i], amplitudes[k])


@leaf
def _draw_group(
    thread: int,
    group: int,
    data: ChannelData,
    amplitudes: np.ndarray,
    key: tuple[int, int],
    frame: Frame,
    work: Workspace,
    symbols: np.ndarray,
    spare: np.ndarray,
    chosen: np.ndarray,
) -> None:
    (seed, number), form = key, frame.channel.form
    start, stop = group_bounds(frame, group)
    for first in range(start, stop, form.tile):
        out = frame.channel.response[first : first + form.tile]
        if len(data.paths):
            _sum_paths(data, amplitudes, Key(seed, number, TAP_STREAM), first, spare[thread], out)
        else:
            out = taps_of_tile(frame, first, spare[thread]) if data.has_taps else out
            stored = data.stored[stored_frame(len(data.stored), seed, number)]
            _copy_stored(stored[first:], chosen, amplitudes, out)
        if data.has_taps:
            call_pack(form.pack, (frame, first, out, work.times[thread], work.spectra[thread]))
        transmit(frame, work, thread, first, symbols, Key(seed, number, NOISE_STREAM), first)


@leaf
def _draw_groups(work: Workspace, arguments: Any) -> None:
    share(work.threads, np.intp(0), len(work.totals), bind(_draw_group, arguments))


@addressable(source_signature)
def draw_tabulated(
    model: Model,
    threads: FrameThreads,
    seed: int,
    number: int,
    frame: Frame,
    symbols: np.ndarray,
    csi_error: np.ndarray,
) -> bool:
    data, users, work = model.data, len(symbols), workspace(frame, threads)
    x = draw_inputs(model, seed, number, frame, work, symbols)
    length = data.stored.shape[3] if data.has_taps else panel_depth(data.paths)
    spare = np.empty((threads.size, frame.channel.form.tile, users, length), x.dtype)
    stored_users = max(data.stored.shape[2], users)
    chosen = _choose_users(Key(seed, number, USER_STREAM), stored_users, users)
    _draw_groups(
        work, (data, model.link.user_amplitudes, (seed, number), frame, work, x, spare, chosen)
    )
    return True
