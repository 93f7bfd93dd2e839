"""Independent Rayleigh taps, one sample apart."""

import numpy as np

from ..compiler.jit import addressable
from ..numerics.random_numbers import Key, fill_gaussian
from ..passes.frame import Frame
from ..simd.complex_lanes import scaled
from .model import TAP_STREAM, ChannelModel, tile_signature


@addressable(tile_signature, _nrt=False)
def draw_rayleigh(
    model: ChannelModel,
    seed: int,
    number: int,
    frame: Frame,
    chosen: np.ndarray,
    first: int,
    taps: np.ndarray,
) -> bool:
    rows = taps.reshape((len(taps), -1))
    for row in range(len(rows)):
        fill_gaussian(Key(seed, number, TAP_STREAM), first + row, 1.0, rows[row])
        for i in range(rows.shape[1]):
            rows[row, i] = scaled(rows[row, i], model.amplitudes[i])
    return True
