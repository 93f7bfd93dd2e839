"""What every source of frames shares: symbols and thresholds in, the received signs out."""

import math

import numpy as np

from ..compiler.jit import kernel, leaf
from ..numerics.channel_products import multiply
from ..numerics.fft import BLOCK, Plans, transform
from ..numerics.qam import fill_symbols
from ..numerics.quantizer import signs
from ..numerics.random_numbers import Key, fill_gaussian
from ..passes.guard_band import clear_guard
from ..passes.types import Frame, Model
from ..simd.load_store import load, span, store_within
from ..simd.scratch_rows import copy_rows, scratch
from ..simd.vector import fma

# Renumbering a stream would change every seeded result.
TAP_STREAM, SYMBOL_STREAM, NOISE_STREAM, THRESHOLD_STREAM = range(4)
USER_STREAM, PILOT_STREAM, PILOT_NOISE_STREAM = range(4, 7)


@kernel
def draw_inputs(
    model: Model, seed: int, number: int, frame: Frame, symbols: np.ndarray
) -> np.ndarray:
    """Fill the frame's thresholds and `symbols`, and return the symbols as scratch."""
    users, subcarriers = symbols.shape
    threshold_key = Key(seed, number, THRESHOLD_STREAM)
    fill_gaussian(threshold_key, np.intp(0), model.link.threshold_var, frame.thresholds)
    x = scratch(users, subcarriers, symbols.dtype)
    for k in range(users):
        fill_symbols(Key(seed, number, SYMBOL_STREAM), k, model.link.side, x[k])
    clear_guard(frame, x)
    copy_rows(x, symbols)
    return x


@leaf
def _receive(frame: Frame, antenna: int, signal: np.ndarray, noise: np.ndarray) -> None:
    """Quantize one antenna's √V·Ax plus noise."""
    subcarriers = frame.received.shape[1]
    gain, threshold = 1 / math.sqrt(subcarriers), frame.thresholds[antenna]
    for i in range(0, subcarriers, span(signal)):
        samples = fma(load(signal, i), gain, load(noise, i))
        store_within(frame.received, (antenna, i), signs(samples, threshold))


@leaf
def transmit(
    frame: Frame, first: int, plans: Plans, x: np.ndarray, key: Key, row: int, blocks: np.ndarray
) -> None:
    """Fill the signs of the block of antennas from `first`, with the key's noise from `row` on."""
    time, spectra = blocks[0], blocks[1]
    multiply(frame.response, first, x, spectra)
    transform(plans.execute, plans.inverse, spectra, time)
    noise = spectra[0]
    for i in range(min(BLOCK, len(frame.received) - first)):
        fill_gaussian(key, row + i, frame.noise_var, noise)
        _receive(frame, first + i, time[i], noise)
