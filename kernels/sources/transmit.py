"""Sending one OFDM symbol through a frame's channel, to several receivers at once.

They share the symbols, Ax and the noise's shape, and each has its own noise power, thresholds and
ADC. A frame's first symbol draws the channel as it goes, while each tile is in cache.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import types

from ..compiler.allocation import empty
from ..compiler.jit import addressable, leaf, reads, writes
from ..compiler.named_fields import record_type
from ..constellations.constellation import fill_symbols
from ..numerics.fft import BLOCK
from ..numerics.random_numbers import Key, fill_polar, scale_polar
from ..parallel.threads_per_frame import FRAME_THREADS, FrameThreads, bind, share
from ..passes.adc import call_quantize
from ..passes.antenna_groups import Workspace, energy, group_bounds, workspace
from ..passes.channel_operator import call_pack, call_powers, forward, split_symbols
from ..passes.frame import ADC, Frame, caller, frame_type
from ..passes.guard_band import clear_guard
from ..passes.stacks import heard_with, stacked
from ..simd.scratch_rows import blank_scratch, copy_rows, scratch
from .coding import CODING, Coding, call_encoder
from .model import (
    NOISE_STREAM,
    SYMBOL_STREAM,
    THRESHOLD_STREAM,
    ChannelModel,
    Draw,
    call_prepare,
    call_tile,
    model_type,
)


class Receiver(NamedTuple):
    noise_var: float
    threshold_var: float


class Sending(NamedTuple):
    """Which symbol goes to whom."""

    seed: int
    number: int  # the frame's
    symbol: int  # in its slot
    is_new: bool  # whether the frame is yet to be drawn
    receivers: np.ndarray
    adcs: np.ndarray  # one for each receiver
    stride: int  # from one receiver's samples to the next one's, in symbols of the frame's stack
    # What is kept for the frame's later symbols. Each is empty if it is not needed.
    powers: np.ndarray  # (N,) float64, for gain control
    coded_bits: np.ndarray  # (K, n) int8


RECEIVER = record_type(Receiver)


def send_signature(complex_: Any) -> Any:
    """(model, coding, sending, threads, frame, (K, V) symbols to fill). False: out of memory."""
    whole, kept = types.int64, (writes(types.float64, 1), writes(types.int8, 2))
    fields = *[whole] * 3, types.boolean, reads(RECEIVER, 1), reads(ADC, 1), whole, *kept
    given = model_type(complex_), CODING, types.NamedTuple(fields, Sending), FRAME_THREADS
    return types.boolean(*given, frame_type(complex_), writes(complex_, 2))


call_send = caller(send_signature)


@leaf
def _receive(sending: Sending, frame: Frame, n: int, signal: np.ndarray, spare: np.ndarray) -> None:
    """Fill each receiver's samples at antenna n. A step is δ·√(P/2), for the input's power P."""
    key = Key(sending.seed, sending.number, NOISE_STREAM)
    fill_polar(key, sending.symbol * len(frame.received) + n, spare)
    for r in range(len(sending.receivers)):
        noise_var, noise = sending.receivers[r].noise_var, spare[2]
        own = heard_with(stacked(frame, r * sending.stride), sending.adcs[r], noise_var)
        if own.adc.unit_step:
            power = sending.powers[n] + noise_var + energy(own.thresholds[n : n + 1])
            own.steps[n] = own.adc.unit_step * math.sqrt(power / 2)
        scale_polar(spare, noise_var, noise)
        call_quantize(own.adc.quantize, (own, n, signal, noise))


@leaf
def _send_group(
    thread: int,
    group: int,
    model: ChannelModel,
    sending: Sending,
    frame: Frame,
    work: Workspace,
    symbols: np.ndarray,
    draw: Draw,
    gains: np.ndarray,
) -> None:
    form, time, spectra = frame.channel.form, work.times[thread], work.spectra[thread]
    (start, stop), kept = group_bounds(frame, group), frame.channel.taps
    for first in range(start, stop, BLOCK):
        if sending.is_new and first % form.tile == 0:
            end = min(first + form.tile, stop)
            taps = kept[first:end] if len(kept) else gains[thread, : end - first]
            call_tile(model.facts[0].draw_tile, (model, draw, frame, first, taps))
            if model.facts[0].has_taps:
                call_pack(form.pack, (frame, first, taps, time, spectra))
            if len(sending.powers):
                call_powers(form.antenna_powers, (frame, first, end, sending.powers))
        forward(frame, first, symbols, spectra, time)
        for n in range(first, min(first + BLOCK, stop)):
            _receive(sending, frame, n, time[n - first], work.times[work.threads.size + thread])


@leaf
def _send_groups(work: Workspace, arguments: Any) -> None:
    share(work.threads, np.intp(0), len(work.totals), bind(_send_group, arguments))


@addressable(send_signature)
def send(
    model: ChannelModel,
    coding: Coding,
    sending: Sending,
    threads: FrameThreads,
    frame: Frame,
    symbols: np.ndarray,
) -> bool:
    (users, subcarriers), seed, number = symbols.shape, sending.seed, sending.number
    polar = blank_scratch(np.intp(2), len(frame.received), symbols.dtype)
    fill_polar(Key(seed, number, THRESHOLD_STREAM), np.intp(0), polar)
    for r in range(len(sending.receivers)):
        thresholds = stacked(frame, r * sending.stride).thresholds
        scale_polar(polar, sending.receivers[r].threshold_var, thresholds)

    x, facts = scratch(users, subcarriers, symbols.dtype), model.facts[0]
    if coding.encoder:
        place = seed, number, sending.symbol, sending.is_new
        if not call_encoder(coding.encoder, (coding, *place, frame, sending.coded_bits, x)):
            return False
    for k in range(0 if coding.encoder else users):
        key = Key(seed, number, SYMBOL_STREAM)
        fill_symbols(frame.constellation, key, sending.symbol * users + k, x[k])
    clear_guard(frame, x)
    copy_rows(x, symbols)

    draw = Draw(seed, number, empty(facts.prepared * sending.is_new, x.dtype))
    if len(draw.prepared) and not call_prepare(facts.prepare, (model, draw, frame, threads)):
        return False
    work = workspace(frame, threads, np.intp(1))
    gains = empty((threads.size, frame.channel.form.tile, users, facts.gain_count), x.dtype)
    _send_groups(work, (model, sending, frame, work, split_symbols(frame, work, x), draw, gains))
    return True
