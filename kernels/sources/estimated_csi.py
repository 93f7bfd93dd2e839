"""Sending a frame's pilots, and estimating its channel from them as a receiver would."""

from typing import Any

import numpy as np
from numba import types

from ..channel_forms.dense import expand
from ..compiler.allocation import empty
from ..compiler.jit import addressable, entry, kernel, leaf, reads, writes
from ..constellations.constellation import fill_symbols
from ..constellations.record import CONSTELLATION
from ..estimators.training import (
    Estimator,
    Training,
    blank_training,
    call_estimator,
    estimator_type,
    swapped_frame,
)
from ..numerics.fft import BLOCK
from ..numerics.matrix_product import ROWS_AT_ONCE, combine
from ..numerics.random_numbers import Key, fill_gaussian
from ..parallel.threads_per_frame import ALONE, FRAME_THREADS, FrameThreads, bind, share
from ..passes.adc import call_quantize
from ..passes.antenna_groups import count_groups, group_bounds, workspace
from ..passes.channel_operator import call_pack, forward
from ..passes.frame import Frame, caller, frame_shape, frame_type
from ..passes.frame_stack import FrameStack, frame_from, stack_type
from ..passes.guard_band import clear_guard
from ..simd.scratch_rows import copy_rows, dot_parts, mix, scratch, set_scaled
from .model import PILOT_NOISE_STREAM, PILOT_STREAM


@entry(lambda complex_: types.none(reads(CONSTELLATION, 1), writes(complex_, 2)))
def fill_pilots(qpsk: np.ndarray, rows: np.ndarray) -> None:
    """Pseudo-random QPSK. Like a standard's reference signals, it is the same for every seed."""
    for row in range(len(rows)):
        fill_symbols(qpsk[0], Key(0, 0, PILOT_STREAM), row, rows[row])


@kernel
def _send_pilots(
    estimator: Estimator, frame: Frame, key: Key, first: int, training: Training
) -> np.ndarray:
    """Fill the training of the antennas from `first`, and return their true response as scratch."""
    (antennas, count, subcarriers), users = training.received.shape, frame_shape(frame)[1]
    pilots = swapped_frame(estimator, training, 0, frame.adc, frame.noise_var)
    work, truth = (
        workspace(pilots, ALONE),
        scratch(antennas * users, subcarriers, pilots.received.dtype),
    )
    by_antenna, channel = truth.reshape((antennas, users, -1)), frame.channel
    if channel.form.split:
        taps = channel.taps[first : first + antennas]
        expand(pilots.channel.form, taps, work.times[0], work.times[1], by_antenna)
    else:
        set_scaled(truth, 1.0, channel.response[first : first + antennas].reshape((len(truth), -1)))
    clear_guard(frame, truth)
    time, noise = work.times[0], work.times[1, 0, :subcarriers]
    for i in range(antennas):
        pilots = swapped_frame(estimator, training, i, frame.adc, frame.noise_var)
        for p in range(count):
            if p % BLOCK == 0:
                forward(pilots, p, by_antenna[i], work.spectra[0], time)
            fill_gaussian(key, (first + i) * count + p, frame.noise_var, noise)
            call_quantize(frame.adc.quantize, (pilots, p, time[p % BLOCK], noise))
    return truth


def _samples_signature(complex_: Any) -> Any:
    whole = types.int64
    given = estimator_type(complex_), stack_type(complex_), *[whole] * 6
    return types.none(*given, writes(complex_, 3))


@entry(_samples_signature)
def fill_pilot_samples(
    estimator: Estimator,
    frames: FrameStack,
    i: int,
    held: int,
    seed: int,
    number: int,
    start: int,
    stop: int,
    out: np.ndarray,
) -> None:
    """Fill (P, N, V) for some antennas of frame i, of which `held` symbols are drawn."""
    frame = frame_from(frames, i * held, i, i, frames.steps[0, :0])
    for first in range(start, stop, BLOCK):
        own = slice(first, min(first + BLOCK, stop))
        training = blank_training(estimator, frame.thresholds[own], frame.steps[own])
        _send_pilots(estimator, frame, Key(seed, number, PILOT_NOISE_STREAM), first, training)
        for n in range(first, own.stop):
            for p in range(len(out)):
                for t in range(out.shape[2]):
                    out[p, n, t] = training.received[n - first, p, t]


def _group_signature(complex_: Any) -> Any:
    """(estimator, true frame, known frame, seed, frame number, group, (N, 2) energies)."""
    numbers, frames = [types.int64] * 3, [frame_type(complex_)] * 2
    return types.boolean(estimator_type(complex_), *frames, *numbers, writes(types.float64, 2))


@addressable(_group_signature)
def estimate_group(
    estimator: Estimator,
    frame: Frame,
    known: Frame,
    seed: int,
    number: int,
    group: int,
    energies: np.ndarray,
) -> bool:
    """Fill a group's part of the known channel, and each antenna's energy and its error's."""
    (_, users, subcarriers), channel = frame_shape(frame), known.channel
    start, stop = group_bounds(frame, group)
    for first in range(start, stop, ROWS_AT_ONCE):
        own = slice(first, min(first + ROWS_AT_ONCE, stop))
        training = blank_training(estimator, frame.thresholds[own], frame.steps[own])
        truth = _send_pilots(
            estimator, frame, Key(seed, number, PILOT_NOISE_STREAM), first, training
        )
        if not call_estimator(estimator.kernel, (estimator, training, frame)):
            return False
        if len(channel.taps):
            weights = training.weights.reshape((len(truth), -1))
            combine(weights, estimator.taps, channel.taps[own].reshape((len(truth), -1)))
        clear_guard(frame, training.response)
        if not channel.form.split:
            copy_rows(training.response, channel.response[own].reshape((-1, subcarriers)))
        for i in range(own.stop - first):
            true = truth[i * users : (i + 1) * users]
            energies[first + i, 0] = dot_parts(true, true)
            mix(true, 1.0, true, -1.0, training.response[i * users :])
            energies[first + i, 1] = dot_parts(true, true)
    if channel.form.split:
        work = workspace(frame, ALONE)
        for first in range(start, stop, channel.form.tile):
            taps = channel.taps[first : first + channel.form.tile]
            call_pack(channel.form.pack, (known, first, taps, work.times[0], work.spectra[0]))
    return True


_call_group = caller(_group_signature)


@leaf
def _run_group(thread: int, group: int, address: int, given: Any, energies: np.ndarray) -> None:
    """A task cannot allocate, but what it calls by address can. A negative energy marks failure."""
    if not _call_group(address, (*given, group, energies)):
        energies[group_bounds(given[1], group)[0], 0] = -1


@leaf
def _run_groups(threads: FrameThreads, groups: int, arguments: Any) -> None:
    share(threads, np.intp(0), groups, bind(_run_group, arguments))


def _signature(complex_: Any) -> Any:
    given = estimator_type(complex_), *[frame_type(complex_)] * 2, *[types.int64] * 3
    return types.boolean(*given, FRAME_THREADS, writes(types.float64, 1))


@addressable(_signature)
def estimate_channel(
    estimator: Estimator,
    frame: Frame,
    known: Frame,
    seed: int,
    number: int,
    group_address: int,
    threads: FrameThreads,
    csi_error: np.ndarray,
) -> bool:
    """The pilots meet the frame's channel, thresholds and steps, and noise of their own."""
    energies, energy, error = empty((len(frame.received), 2), np.float64), 0.0, 0.0
    groups = count_groups(len(energies), frame.channel.form.group)
    _run_groups(threads, groups, (group_address, (estimator, frame, known, seed, number), energies))
    for n in range(len(energies)):
        if energies[n, 0] < 0:
            return False
        energy, error = energy + energies[n, 0], error + energies[n, 1]
    csi_error[0] = error / energy
    return True


call_estimate = caller(_signature)
