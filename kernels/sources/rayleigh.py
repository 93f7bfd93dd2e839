"""Independent Rayleigh taps, one sample apart."""

import numpy as np

from ..compiler.jit import addressable
from ..numerics.random_numbers import Key, fill_gaussian
from ..passes.frame import Frame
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
        parts = rows[row].view(rows.real.dtype)
        for i in range(len(parts)):
            parts[i] *= model.amplitudes[i]
    return True
