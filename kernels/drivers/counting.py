"""From a detector's output to its tallies. Every count of a sweep or a trace is made here."""

from typing import Any

import numpy as np
from numba import types

from ..compiler.jit import entry, leaf, reads, writes
from ..constellations.constellation import count_errors
from ..measurements.tally import MEASURE, TALLY, call_measurement
from ..numerics.overshoot import has_overshot
from ..parallel.threads_per_frame import ALONE, FrameThreads
from ..passes.frame import Frame, Output
from ..passes.frame_stack import FrameStack, frame_from, stack_type
from ..sources.coding import CODING, Coding, call_decoder


@leaf
def count(
    counting: tuple[Coding, int, np.ndarray],
    place: tuple[int, int],
    frame: Frame,
    threads: FrameThreads,
    out: Output,
    truth: tuple[np.ndarray, float, float],
    tallies: np.ndarray,
    sums: np.ndarray,
    ratios: np.ndarray,
) -> bool:
    """Add a symbol to the tally and sums of each of its last iterates. False means out of memory.

    `place` is the frame's number and the symbol's. `truth` is what was sent, the CSI's error, and
    what a divergence counts for, which is zero if it is not watched.
    """
    (coding, seed, measures), (sent, csi_error, weight) = counting, truth
    for t in range(len(tallies)):
        tally, stop = tallies[t], len(out.estimates) - len(tallies) + t + 1
        iterate = Output(out.estimates[:stop], out.variances)
        bit_errors, symbol_errors, energy = count_errors(
            frame.constellation, iterate.estimates[-1], sent
        )
        tally.bit_errors += bit_errors
        tally.symbol_errors += symbol_errors
        tally.error_energy += energy
        if weight and symbol_errors and has_overshot(out.estimates, sent, energy):
            tally.diverged += weight
        tally.csi_error = csi_error
        by_user = sums[t, :0]
        for measure in measures:
            own = sums[t, measure.first_row : measure.stop_row]
            measuring = frame, threads, iterate, sent, measure.ratios, own
            if not call_measurement(measure.kernel, measuring):
                return False
            by_user = own if measure.is_tally else by_user
        decoding = coding, seed, *place, frame, threads, iterate, ratios, tally, by_user
        if coding.decoder and not call_decoder(coding.decoder, decoding):
            return False
    return True


def _given_signature(complex_: Any) -> Any:
    whole, real = types.int64, types.float64
    drawn = stack_type(complex_), writes(complex_, 4), reads(real, 1), real
    detected = writes(complex_, 5), writes(real, 4)
    filled = writes(TALLY, 2), writes(real, 4), writes(complex_.underlying_float, 4)
    return types.boolean(CODING, whole, reads(MEASURE, 1), *[whole] * 4, *drawn, *detected, *filled)


@entry(_given_signature)
def count_given(
    coding: Coding,
    seed: int,
    measures: np.ndarray,
    number: int,
    first_symbol: int,
    start: int,
    stop: int,
    frames: FrameStack,
    symbols: np.ndarray,
    csi_errors: np.ndarray,
    watched: float,
    estimates: np.ndarray,
    variances: np.ndarray,
    tallies: np.ndarray,
    sums: np.ndarray,
    ratios: np.ndarray,
) -> bool:
    """Add up Python's (F, symbols, iterates, K, V) estimates, from frame `start` to `stop`.

    `number` and `first_symbol` are those of the very first, and `watched` is as in `count`.
    """
    counting, held = (coding, seed, measures), symbols.shape[1]
    for i in range(start, stop):
        for s in range(held):
            frame = frame_from(frames, i * held + s, i, i, frames.steps[0, :0])
            place, out = (number + i, first_symbol + s), Output(estimates[i, s], variances[i, s])
            truth = symbols[i, s], csi_errors[i], watched
            if not count(counting, place, frame, ALONE, out, truth, tallies[i], sums[i], ratios[i]):
                return False
    return True
