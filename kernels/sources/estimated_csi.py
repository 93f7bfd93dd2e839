"""Drawing a frame whose response is what the receiver estimates from quantized pilots."""

import numpy as np
from numba import types

from ..compiler.jit import addressable, entry, writes
from ..detectors.channel_estimate import estimate, pilot_frame, use_converter
from ..numerics.fft import BLOCK
from ..numerics.qam import fill_symbols
from ..numerics.random_numbers import Key
from ..parallel.threads_per_frame import ALONE, FrameThreads
from ..passes.antenna_groups import workspace
from ..passes.frame import Frame
from ..passes.guard_band import clear_guard
from ..simd.scratch_rows import copy_rows, dot_parts, mix, scratch, set_scaled
from .model import Model, call_source, source_signature
from .transmit import PILOT_NOISE_STREAM, PILOT_STREAM, transmit_at_set_gain


@entry(lambda complex_: types.none(writes(complex_, 2)))
def fill_pilots(rows: np.ndarray) -> None:
    """Pseudo-random QPSK. Like a standard's reference signals, it is the same for every seed."""
    for row in range(len(rows)):
        fill_symbols(Key(0, 0, PILOT_STREAM), row, 2, rows[row])


@addressable(source_signature)
def draw_estimated(
    model: Model,
    threads: FrameThreads,
    seed: int,
    number: int,
    frame: Frame,
    symbols: np.ndarray,
    csi_error: np.ndarray,
) -> bool:
    """The pilots meet the frame's channel, thresholds and steps, and noise of their own."""
    arguments = model, threads, seed, number, frame, symbols, csi_error
    if not call_source(model.link.true_source, arguments):
        return False
    antennas, users, subcarriers = frame.channel.response.shape
    pilots = pilot_frame(model.estimator, frame.adc, frame.noise_var)
    count, key = len(pilots.received), Key(seed, number, PILOT_NOISE_STREAM)
    work, truth = workspace(pilots, ALONE), scratch(users, subcarriers, symbols.dtype)
    error = energy = 0.0
    for n in range(antennas):
        set_scaled(truth, 1.0, frame.channel.response[n])
        clear_guard(frame, truth)
        use_converter(pilots, frame.thresholds, frame.steps, n)
        for first in range(0, count, BLOCK):
            transmit_at_set_gain(pilots, work, np.intp(0), first, truth, key, n * count + first)
        response = estimate(pilots, work, model.estimator)
        copy_rows(response, frame.channel.response[n])
        energy += dot_parts(truth, truth)
        mix(truth, 1.0, truth, -1.0, response)
        error += dot_parts(truth, truth)
    csi_error[0] = error / energy
    return True
