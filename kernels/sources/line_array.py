"""Users at random azimuths from a line of antennas: local scattering, and a line of sight.

A scattered tap is a sum of plane waves with independent Gaussian gains. Their directions lie on a
grid of sin θ, so one transform sums them for all the antennas. A spread that is too narrow for the
grid takes a few waves at the nodes of Gauss–Hermite quadrature instead.

Each user's amplitudes are those of its scattered taps or paths, and then that of its line of sight.
What is prepared is a row of the N antennas' gains for each user and tap.
"""

import math
from typing import Any

import numpy as np

from ..compiler.jit import addressable, leaf
from ..numerics.fft import BLOCK, transform
from ..numerics.matrix_product import combine
from ..numerics.random_numbers import Key, fill_gaussian
from ..parallel.threads_per_frame import FrameThreads, bind, share
from ..passes.frame import Frame
from ..simd.casts import convert
from ..simd.complex_lanes import add_product, full_complex, interleave
from ..simd.elementary import exp_negative
from ..simd.load_store import load, load_within, span, store, store_within, zero_vector
from ..simd.scratch_rows import blank_scratch, clear, scratch, sum_parts
from ..simd.vector import sqrt, where
from .model import (
    ANGLE_STREAM,
    SCATTER_STREAM,
    ChannelModel,
    Draw,
    prepare_signature,
    tile_signature,
)

_WIDEST_AZIMUTH = math.pi / 3
_NODES, _NODE_WEIGHTS = (tuple(each) for each in np.polynomial.hermite_e.hermegauss(4))
# A direction whose density is below e to the minus this of the peak's sends nothing.
_FAINT = 10.0


@leaf
def _steer(angle: float, phase: float, out: np.ndarray) -> None:
    """Fill a row with a plane wave."""
    step = math.pi * math.sin(angle)
    cosine, sine, real, imag = math.cos(step), math.sin(step), math.cos(phase), math.sin(phase)
    for n in range(len(out)):
        out[n] = complex(real, imag)
        real, imag = real * cosine - imag * sine, real * sine + imag * cosine


@leaf
def _add_wave(row: np.ndarray, gain: complex, wave: np.ndarray) -> None:
    weight = full_complex(zero_vector(row), gain)
    for n in range(0, len(row), span(row)):
        store_within(row, n, add_product(load_within(row, n), load(wave, n), weight))


@leaf
def _from_few_waves(
    key: Key, row: int, azimuth: float, spread: float, spare: np.ndarray, gains: np.ndarray
) -> None:
    weights = spare[len(_NODES), : len(_NODES)]
    for i in range(len(_NODES)):
        _steer(azimuth + spread * _NODES[i], 0.0, spare[i, : gains.shape[1]])
    for tap in range(len(gains)):
        fill_gaussian(key, row + tap, 1 / math.sqrt(2 * math.pi), weights)
        for n in range(gains.shape[1]):
            gains[tap, n] = 0
        for i in range(len(_NODES)):
            root = math.sqrt(_NODE_WEIGHTS[i])
            _add_wave(gains[tap], complex(root * weights[i].real, root * weights[i].imag), spare[i])


@leaf
def _weigh_directions(model: ChannelModel, azimuth: float, powers: np.ndarray) -> None:
    """Each has the waves from before the array and from behind it, and those a turn further on."""
    angles, sharpness = model.angles, 0.5 / model.facts[0].spread ** 2
    for g in range(0, powers.shape[1], span(angles)):
        angle, density = load(angles, (0, g)), zero_vector(angles)
        for turn in -2 * math.pi, 0.0, 2 * math.pi:
            for offset in angle + (turn - azimuth), (math.pi + turn - azimuth) - angle:
                cost = offset * offset * sharpness
                density += where(cost < _FAINT, exp_negative(cost), 0.0)
        store(powers, (0, g), density * load(angles, (1, g)))


@leaf
def _from_grid(
    model: ChannelModel,
    key: Key,
    row: int,
    powers: np.ndarray,
    spare: np.ndarray,
    gains: np.ndarray,
) -> None:
    facts, waves, sums, roots = model.facts[0], spare[:BLOCK], spare[BLOCK:-1], spare[-1]
    whole, first, stop = sum_parts(powers), facts.directions, 0
    powers[0, 0] += powers[0, facts.directions]  # both ends of the grid are one wave
    for g in range(facts.directions):
        if powers[0, g]:
            first, stop = min(first, g), g + 1
    for g in range(0, facts.directions, span(powers)):
        root = convert(sqrt(load(powers, (0, g)) * (1 / whole)), roots)
        store(roots, g, interleave(root, root))
    clear(waves)
    for block in range(0, len(gains), BLOCK):
        for i in range(min(BLOCK, len(gains) - block)):
            own = waves[i, first:stop]
            fill_gaussian(key, row + block + i, 1.0, own)
            for g in range(0, len(own), span(own)):
                store_within(own, g, load_within(own, g) * load_within(roots, first + g))
        transform(facts.execute, facts.inverse, waves, sums)
        for i in range(min(BLOCK, len(gains) - block)):
            for n in range(gains.shape[1]):  # the grid starts at sin θ = −1
                gains[block + i, n] = -sums[i, n] if n & 1 else sums[i, n]


@leaf
def _prepare_user(
    thread: int, user: int, model: ChannelModel, draw: Draw, spares: np.ndarray, powers: np.ndarray
) -> None:
    facts, amplitudes, spare = model.facts[0], model.amplitudes[user], spares[thread]
    gains = draw.prepared.reshape((len(model.amplitudes), facts.gain_count, -1))[user]
    pair = powers[thread, 1].view(np.complex128)[:2]
    fill_gaussian(Key(draw.seed, draw.number, ANGLE_STREAM), user, 1.0, pair)
    azimuth = math.atan2(pair[0].imag, pair[0].real) / math.pi * _WIDEST_AZIMUTH
    key, row = Key(draw.seed, draw.number, SCATTER_STREAM), user * len(gains)
    if facts.spread < 0:
        for tap in range(len(gains)):
            fill_gaussian(key, row + tap, 1.0, gains[tap])
    elif (facts.directions - gains.shape[1]) * facts.spread * math.cos(azimuth) < 1:
        _from_few_waves(key, row, azimuth, facts.spread, spare, gains)
    else:
        _weigh_directions(model, azimuth, powers[thread, :1])
        _from_grid(model, key, row, powers[thread, :1], spare, gains)
    for tap in range(len(gains)):
        for n in range(0, gains.shape[1], span(gains)):
            store_within(gains, (tap, n), load_within(gains, (tap, n)) * amplitudes[tap])
    if amplitudes[-1]:
        _steer(azimuth, math.atan2(pair[1].imag, pair[1].real), spare[0, : gains.shape[1]])
        _add_wave(gains[0], complex(amplitudes[-1], 0.0), spare[0])


@leaf
def _prepare_users(threads: FrameThreads, users: int, arguments: Any) -> None:
    share(threads, np.intp(0), users, bind(_prepare_user, arguments))


@addressable(prepare_signature)
def prepare_array(model: ChannelModel, draw: Draw, frame: Frame, threads: FrameThreads) -> bool:
    users, directions = len(model.amplitudes), model.facts[0].directions
    size, rows = min(threads.size, users), 2 * BLOCK + 1
    spares = blank_scratch(size * rows, directions, draw.prepared.dtype).reshape((size, rows, -1))
    powers = scratch(2 * size, directions + 1, np.float64).reshape((size, 2, -1))
    _prepare_users(threads, users, (model, draw, spares, powers))
    return True


@addressable(tile_signature, _nrt=False)
def draw_array(model: ChannelModel, draw: Draw, frame: Frame, first: int, taps: np.ndarray) -> bool:
    rows, prepared = taps.reshape((len(taps), -1)), draw.prepared.reshape((-1, len(frame.received)))
    for i in range(len(prepared)):
        for n in range(len(rows)):
            rows[n, i] = prepared[i, first + n]
    if not model.facts[0].has_taps:
        out = frame.channel.response[first : first + len(taps)]
        combine(taps.reshape((-1, taps.shape[2])), model.paths, out.reshape((-1, out.shape[2])))
    return True
