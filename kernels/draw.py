"""Drawing one frame: channel, symbols, thresholds and noise, through to the received signs."""

import math
from typing import Any

import numpy as np

from .fft import BLOCK, Plans, transform
from .gaussian import Key, fill_gaussian
from .groups import count_groups, group_bounds
from .interface import Frame, Model, source_signature
from .jit import addressable, leaf
from .memory import load, span, store_within
from .products import multiply
from .qam import fill_symbols
from .quantizer import signs
from .rows import copy_row, copy_rows, scratch
from .team import Team, bind, share
from .vector import fma

# Renumbering a stream would change every seeded result.
TAP_STREAM, SYMBOL_STREAM, NOISE_STREAM, THRESHOLD_STREAM = range(4)


@leaf
def _place_taps(normals: np.ndarray, user: int, amplitudes: np.ndarray, out: np.ndarray) -> None:
    """Scale one user's share of each antenna's normals into the head of a zero-padded row."""
    taps = amplitudes.size
    for row in range(BLOCK):
        for tap in range(taps):
            normal, amplitude = normals[row, user * taps + tap], amplitudes[tap]
            out[row, tap] = complex(normal.real * amplitude, normal.imag * amplitude)


@leaf
def _receive(frame: Frame, antenna: int, signal: np.ndarray, noise: np.ndarray) -> None:
    """Quantize one antenna's √V·Ax plus noise."""
    subcarriers = frame.received.shape[1]
    gain, threshold = 1 / math.sqrt(subcarriers), frame.thresholds[antenna]
    for i in range(0, subcarriers, span(signal)):
        samples = fma(load(signal, i), gain, load(noise, i))
        store_within(frame.received, (antenna, i), signs(samples, threshold))


@leaf
def _draw_group(
    member: int,
    group: int,
    model: Model,
    plans: Plans,
    key: tuple[int, int],
    frame: Frame,
    x: np.ndarray,
    blocks: np.ndarray,
    all_normals: np.ndarray,
) -> None:
    seed, number = key
    taps, time, spectra = blocks[member, 0], blocks[member, 1], blocks[member, 2]
    normals = all_normals[member]
    start, stop = group_bounds(frame, group)
    for first in range(start, stop, BLOCK):
        rows = min(BLOCK, stop - first)
        for row in range(rows):
            fill_gaussian(Key(seed, number, TAP_STREAM), first + row, 1.0, normals[row])
        for k in range(len(x)):
            _place_taps(normals, k, model.tap_amplitudes, taps)
            transform(plans.execute, plans.forward, taps, spectra)
            for row in range(rows):
                copy_row(spectra, row, frame.response[first + row, k])

        multiply(frame.response, first, x, spectra)
        transform(plans.execute, plans.inverse, spectra, time)
        noise = spectra[0]
        for row in range(rows):
            fill_gaussian(Key(seed, number, NOISE_STREAM), first + row, model.noise_var, noise)
            _receive(frame, first + row, time[row], noise)


@leaf
def _draw_groups(team: Team, groups: int, arguments: Any) -> None:
    share(team, np.intp(0), groups, bind(_draw_group, arguments))


@addressable(source_signature)
def draw_rayleigh(
    model: Model,
    plans: Plans,
    team: Team,
    seed: int,
    number: int,
    frame: Frame,
    symbols: np.ndarray,
) -> bool:
    antennas, users, subcarriers = frame.response.shape
    threshold_key = Key(seed, number, THRESHOLD_STREAM)
    fill_gaussian(threshold_key, np.intp(0), model.threshold_var, frame.thresholds)
    x = scratch(users, subcarriers, symbols.dtype)
    for k in range(users):
        fill_symbols(Key(seed, number, SYMBOL_STREAM), k, model.side, x[k])
    copy_rows(x, symbols)

    rows = team.size * BLOCK
    blocks = scratch(3 * rows, subcarriers, x.dtype).reshape((team.size, 3, BLOCK, -1))
    normals = scratch(rows, users * model.tap_amplitudes.size, x.dtype)
    normals_of = normals.reshape((team.size, BLOCK, -1))
    arguments = model, plans, (seed, number), frame, x, blocks, normals_of
    _draw_groups(team, count_groups(antennas), arguments)
    return True
