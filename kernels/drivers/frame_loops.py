"""The driver that draws frames, and runs any detectors on each while it is in cache.

A frame is one channel and a slot of OFDM symbols, which several receivers hear. Workers take frames
from a queue and write to that frame's places alone, so no result depends on their number. A lone
worker may instead share each frame among threads.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import prange, types

from ..compiler.allocation import empty
from ..compiler.jit import driver, kernel, leaf, reads, writes
from ..compiler.named_fields import record_type
from ..estimators.training import Estimator, estimator_type
from ..measurements.tally import MEASURE, TALLY
from ..numerics.overshoot import ITERATES
from ..parallel.queue_and_clock import claims, nanoseconds, new_queue
from ..parallel.threads_per_frame import FRAME_THREADS, FrameThreads
from ..passes.channel_memo import forget
from ..passes.frame import Frame, Output, call_detector
from ..passes.frame_stack import FrameStack, frame_from, stack_type
from ..passes.stacks import LEAST_STACKED, heard_with, in_form, stacked
from ..sources.coding import CODING, Coding
from ..sources.estimated_csi import call_estimate
from ..sources.model import ChannelModel, model_type
from ..sources.transmit import RECEIVER, Sending, call_send
from .counting import count

_INT, _FLOAT = types.int64, types.float64


class Drawing(NamedTuple):
    send: int  # the addresses of these three kernels
    estimate_channel: int
    estimate_group: int
    seed: int
    start: int  # the first frame's number
    first_symbol: int  # of the part of each slot that is sent
    stop_symbol: int
    memo_length: int


class Audience(NamedTuple):
    """Receivers whose samples are held at once. Those that know the true channel come first."""

    first: int
    stop: int
    symbols: int  # held for each
    estimates: bool  # whether its one receiver estimates the channel


class Contender(NamedTuple):
    """A detector at one receiver."""

    kernel: int  # its address, or zero if it does not run there
    width: int  # of its settings
    counted: int  # how many of its last iterates get a tally
    has_variances: bool
    is_watched: bool  # for divergence
    most_stacked: int  # symbols that it takes at once
    stop: int  # the first receiver after this one that cannot join its stack


@leaf
def _detect(
    held: Any, audience: Any, place: Any, frame: Frame, threads: FrameThreads, detecting: Any
) -> bool:
    """Run the detectors on an audience's symbols, which lie receiver by receiver from `frame`."""
    (receivers, adcs, forms, sent, csi_error), (i, number, symbol, symbols, slot) = held, place
    counting, contenders, settings, tallies, sums, ratios, rows, estimates, variances = detecting
    for d in range(contenders.shape[1]):
        at = 0
        while at < (audience.stop - audience.first) * symbols:
            began, first = nanoseconds(), audience.first + at // symbols
            each = contenders[first, d]
            left = (min(each.stop, audience.stop) - audience.first) * symbols - at
            if not each.kernel:
                at += left
                continue
            size = -(-left // -(-left // each.most_stacked))  # in equal stacks
            size = size if size >= LEAST_STACKED else 1
            for s in range(size):
                for j in range(each.width):
                    rows[s * each.width + j] = settings[audience.first + (at + s) // symbols, d, j]
            iterates = estimates[: ITERATES if each.is_watched else each.counted]
            outs = Output(iterates, variances[0, : variances.shape[1] * each.has_variances])
            stack = heard_with(stacked(frame, at), adcs[first], receivers[first].noise_var)
            formed = in_form(stack, forms[min(size, len(forms)) - 1])
            if not call_detector(each.kernel, (formed, threads, rows[: size * each.width], outs)):
                return False
            share = (nanoseconds() - began) / size
            for s in range(size):
                began, (r, own) = nanoseconds(), divmod(audience.first * symbols + at + s, symbols)
                heard = heard_with(stacked(stack, s), adcs[r], receivers[r].noise_var)
                out, tally = stacked(outs, s), tallies[r, d, i, 0]
                filled = tallies[r, d, i, : each.counted], sums[r, d, i], ratios[r, d]
                truth = sent[own], csi_error, each.is_watched / slot
                if not count(counting, (number, symbol + own), heard, threads, out, truth, *filled):
                    return False
                tally.nanoseconds += nanoseconds() - began + share
            at += size
    return True


@kernel
def _work(queue: np.ndarray, worker: int, source: Any, buffers: Any, given: Any) -> int:
    drawing, model, estimator, coding, threads, receivers, audiences = source
    (frames, symbols, csi_errors), (contenders, settings, measures, tallies, sums) = buffers, given
    owners, _, users, subcarriers = symbols.shape
    most, held = 1, len(frames.received) // owners
    for each in contenders.reshape(contenders.size):
        most = max(most, each.most_stacked)
    iterates, slot = max(ITERATES, tallies.shape[3]), drawing.stop_symbol - drawing.first_symbol
    has_ratios, dtype = coding.decoder != 0, symbols.dtype
    for measure in measures:
        has_ratios |= measure.ratios != 0
    shape = *contenders.shape, coding.symbols, users, coding.symbol_bits
    detecting = (
        (coding, drawing.seed, measures),
        *(contenders, settings, tallies, sums, empty(shape, symbols.real.dtype)),
        empty(most * settings.shape[2], np.float64),
        empty((most * iterates, users, subcarriers), dtype),
        empty((most, (users + 1) * has_ratios, subcarriers), np.float64),
    )
    memo, powers = empty(drawing.memo_length, np.float64), empty(frames.steps.shape[1], np.float64)
    coded_bits = empty((users, coding.symbols * coding.symbol_bits), np.int8)

    for i in claims(queue, tallies.shape[2]):
        own, number, is_new = worker if contenders.size else i, drawing.start + i, True
        apart = len(frames.response) - owners + own
        true, sent = frame_from(frames, own * held, apart, apart, memo), symbols[own]
        known = frame_from(frames, own * held, own, own, memo)
        for audience in audiences:
            first, stop, csi_error = audience.first, audience.stop, csi_errors[own]
            if is_new or audience.estimates:
                forget(memo)
            for symbol in range(drawing.first_symbol, drawing.stop_symbol, audience.symbols):
                began, size = nanoseconds(), min(audience.symbols, drawing.stop_symbol - symbol)
                for s in range(size):
                    to = receivers[first:stop], frames.adc[first:stop], size, powers, coded_bits
                    sending = Sending(drawing.seed, number, symbol + s, is_new, *to)
                    arguments = model, coding, sending, threads, stacked(true, s), sent[s]
                    if not call_send(drawing.send, arguments):
                        return 1
                    is_new = False
                if audience.estimates and symbol == drawing.first_symbol:
                    heard = heard_with(true, frames.adc[first], receivers[first].noise_var)
                    keys = drawing.seed, number, drawing.estimate_group
                    estimating = estimator, heard, known, *keys, threads, csi_error
                    if not call_estimate(drawing.estimate_channel, estimating):
                        return 1
                _share_time(nanoseconds() - began, contenders, audience, tallies, i)
                frame, error = (known, csi_error[0]) if audience.estimates else (true, 0.0)
                place, at_hand = (
                    (i, number, symbol, size, slot),
                    (receivers, frames.adc, frames.form, sent, error),
                )
                if not _detect(at_hand, audience, place, frame, threads, detecting):
                    return 1
    return 0


@leaf
def _share_time(
    elapsed: int, contenders: np.ndarray, audience: Any, tallies: np.ndarray, i: int
) -> None:
    """Charge the drawing equally to the detectors that it serves."""
    served = 0
    for is_charged in False, True:
        for r in range(audience.first, audience.stop):
            for d in range(contenders.shape[1]):
                if contenders[r, d].kernel and is_charged:
                    tallies[r, d, i, 0].nanoseconds += elapsed / served
                served += contenders[r, d].kernel != 0 and not is_charged


def _signature(complex_: Any) -> Any:
    drawing = types.NamedUniTuple(_INT, len(Drawing._fields), Drawing)
    source = drawing, model_type(complex_), estimator_type(complex_), CODING
    heard = reads(RECEIVER, 1), reads(record_type(Audience), 1)
    buffers = stack_type(complex_), writes(complex_, 4), writes(_FLOAT, 2)
    detecting = reads(record_type(Contender), 2), reads(_FLOAT, 3), reads(MEASURE, 1)
    filled = writes(TALLY, 4), writes(_FLOAT, 6)
    return _INT(_INT, FRAME_THREADS, *source, *heard, *buffers, *detecting, *filled)


@driver(_signature)
def simulate_frames(
    workers: int,
    threads: FrameThreads,
    drawing: Drawing,
    model: ChannelModel,
    estimator: Estimator,
    coding: Coding,
    receivers: np.ndarray,
    audiences: np.ndarray,
    frames: FrameStack,
    symbols: np.ndarray,
    csi_errors: np.ndarray,
    contenders: np.ndarray,
    settings: np.ndarray,
    measures: np.ndarray,
    tallies: np.ndarray,
    sums: np.ndarray,
) -> int:
    """Fill (receivers, detectors, F, iterates) tallies and their sums. Return how many workers
    lacked memory.

    Each worker has buffers of its own. With no detectors each frame has them, and stays there. If a
    receiver estimates the channel, the true ones follow the others.
    """
    queue, failures = new_queue(), 0
    for worker in prange(workers):
        source = drawing, model, estimator, coding, threads, receivers, audiences
        given = contenders, settings, measures, tallies, sums
        failures += _work(queue, np.intp(worker), source, (frames, symbols, csi_errors), given)
    return failures
