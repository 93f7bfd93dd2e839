"""Independent fading: Rayleigh taps one sample apart, or paths at any delays."""

import math

import numpy as np

from ..compiler.jit import addressable
from ..numerics.matrix_product import combine
from ..numerics.random_numbers import Key, fill_gaussian
from ..passes.frame import Frame
from ..simd.complex_lanes import scaled
from .model import TAP_STREAM, ChannelModel, Draw, tile_signature


@addressable(tile_signature, _nrt=False)
def draw_rayleigh(
    model: ChannelModel, draw: Draw, frame: Frame, first: int, taps: np.ndarray
) -> bool:
    rows, amplitudes = taps.reshape((len(taps), -1)), model.amplitudes.reshape(-1)
    for row in range(len(rows)):
        fill_gaussian(Key(draw.seed, draw.number, TAP_STREAM), first + row, 1.0, rows[row])
        for i in range(rows.shape[1]):
            rows[row, i] = scaled(rows[row, i], amplitudes[i])
    return True


@addressable(tile_signature, _nrt=False)
def draw_paths(
    model: ChannelModel, draw: Draw, frame: Frame, first: int, spare: np.ndarray
) -> bool:
    users, out = spare.shape[1], frame.channel.response[first : first + len(spare)]
    gains, key = spare.reshape((-1, spare.shape[2])), Key(draw.seed, draw.number, TAP_STREAM)
    for link in range(len(gains)):
        fill_gaussian(key, first * users + link, 1.0, gains[link])
        if model.facts[0].has_line_of_sight:
            gain = gains[link, 0]
            gains[link, 0] = scaled(gain, 1 / math.hypot(gain.real, gain.imag))
        for path in range(gains.shape[1]):
            gains[link, path] = scaled(gains[link, path], model.amplitudes[link % users, 0])
    combine(gains, model.paths, out.reshape((-1, out.shape[2])))
    return True
