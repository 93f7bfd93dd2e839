"""What every source of frames shares: symbols and thresholds in, the received samples out."""

import numpy as np

from ..compiler.jit import kernel, leaf
from ..compiler.views import returns_view
from ..numerics.fft import BLOCK
from ..numerics.qam import fill_symbols
from ..numerics.random_numbers import Key, fill_gaussian
from ..passes.adc import call_control, call_quantize
from ..passes.antenna_groups import Workspace
from ..passes.channel_operator import forward, split_symbols
from ..passes.frame import Frame
from ..passes.guard_band import clear_guard
from ..simd.scratch_rows import copy_rows, scratch
from .coding import call_encoder
from .model import Model

# Renumbering a stream would change every seeded result.
TAP_STREAM, SYMBOL_STREAM, NOISE_STREAM, THRESHOLD_STREAM = range(4)
USER_STREAM, PILOT_STREAM, PILOT_NOISE_STREAM, MESSAGE_STREAM = range(4, 8)


@kernel
def draw_inputs(
    model: Model, seed: int, number: int, frame: Frame, work: Workspace, symbols: np.ndarray
) -> np.ndarray:
    """Fill the frame's thresholds and `symbols`, and return the symbols split for `transmit`."""
    users, subcarriers = symbols.shape
    threshold_key = Key(seed, number, THRESHOLD_STREAM)
    fill_gaussian(threshold_key, np.intp(0), model.link.threshold_var, frame.thresholds)
    x = scratch(users, subcarriers, symbols.dtype)
    if not model.coding.encoder:
        for k in range(users):
            fill_symbols(Key(seed, number, SYMBOL_STREAM), k, frame.side, x[k])
    elif not call_encoder(model.coding.encoder, (model.coding, seed, number, frame, x)):
        raise MemoryError
    clear_guard(frame, x)
    copy_rows(x, symbols)
    return split_symbols(frame, work, x)


@returns_view
def taps_of_tile(frame: Frame, first: int, spare: np.ndarray) -> np.ndarray:
    """Where to draw a tile's taps: in the frame if it keeps them, or else in `spare`."""
    stop = min(first + frame.channel.form.tile, len(frame.received))
    return frame.channel.taps[first:stop] if len(frame.channel.taps) else spare[: stop - first]


@leaf
def transmit(
    frame: Frame, work: Workspace, thread: int, first: int, symbols: np.ndarray, key: Key, row: int
) -> None:
    """Fill the samples of the tile of antennas from `first`, with the key's noise from `row` on."""
    if frame.adc.control_gain:
        stop = min(first + frame.channel.form.tile, len(frame.received))
        call_control(frame.adc.control_gain, (frame, first, stop))
    transmit_at_set_gain(frame, work, thread, first, symbols, key, row)


@leaf
def transmit_at_set_gain(
    frame: Frame, work: Workspace, thread: int, first: int, symbols: np.ndarray, key: Key, row: int
) -> None:
    time, spectra = work.times[thread], work.spectra[thread]
    noise = work.times[work.threads.size + thread, 0, : frame.received.shape[1]]
    stop = min(first + frame.channel.form.tile, len(frame.received))
    for block in range(first, stop, BLOCK):
        forward(frame, block, symbols, spectra, time)
        for n in range(block, min(block + BLOCK, stop)):
            fill_gaussian(key, row + n - first, frame.noise_var, noise)
            call_quantize(frame.adc.quantize, (frame, n, time[n - block], noise))
