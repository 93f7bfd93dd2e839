"""Paths at any delays, and stored channels."""

import math

import numpy as np

from ..compiler.allocation import empty
from ..compiler.jit import addressable, leaf
from ..numerics.matrix_product import combine
from ..numerics.random_numbers import Key, fill_gaussian
from ..passes.frame import Frame
from ..simd.complex_lanes import scaled
from .model import TAP_STREAM, USER_STREAM, ChannelModel, choice_signature, tile_signature

_GOLDEN = (math.sqrt(5) - 1) / 2


@leaf
def stored_frame(frames: int, seed: int, number: int) -> int:
    """Visit every frame in long strides, so that a run that stops early is a fair sample."""
    stride = int(frames * _GOLDEN + 0.5)
    while math.gcd(stride, frames) > 1:
        stride += 1
    return (seed % frames + number % frames * stride) % frames


@addressable(choice_signature)
def choose_users(
    model: ChannelModel, seed: int, number: int, frame: Frame, chosen: np.ndarray
) -> bool:
    """All of them in order, or those with the highest random scores."""
    stored = model.stored.shape[2]
    scores = empty(stored, np.complex128)
    fill_gaussian(Key(seed, number, USER_STREAM), np.intp(0), 1.0, scores)
    for k in range(len(chosen)):
        best = k
        for candidate in range(stored if stored > len(chosen) else 0):
            if scores[candidate].real > scores[best].real:
                best = candidate
        chosen[k], scores[best] = best, -math.inf
    return True


@addressable(tile_signature, _nrt=False)
def draw_paths(
    model: ChannelModel,
    seed: int,
    number: int,
    frame: Frame,
    chosen: np.ndarray,
    first: int,
    spare: np.ndarray,
) -> bool:
    users, out = len(chosen), frame.channel.response[first : first + len(spare)]
    gains = spare.reshape((-1, spare.shape[2]))
    for link in range(len(gains)):
        fill_gaussian(Key(seed, number, TAP_STREAM), first * users + link, 1.0, gains[link])
        if model.has_line_of_sight:
            gains[link, 0] *= 1 / abs(gains[link, 0])
        for path in range(gains.shape[1]):
            gains[link, path] = scaled(gains[link, path], model.amplitudes[link % users])
    combine(gains, model.paths, out.reshape((-1, out.shape[2])))
    return True


@addressable(tile_signature, _nrt=False)
def draw_stored(
    model: ChannelModel,
    seed: int,
    number: int,
    frame: Frame,
    chosen: np.ndarray,
    first: int,
    taps: np.ndarray,
) -> bool:
    out = taps if model.has_taps else frame.channel.response[first : first + len(taps)]
    stored = model.stored[stored_frame(len(model.stored), seed, number)]
    for n in range(len(out)):
        for k in range(len(chosen)):
            for i in range(out.shape[2]):
                out[n, k, i] = scaled(stored[first + n, chosen[k], i], model.amplitudes[k])
    return True
