"""From a detector's output to its tallies. Every count of a sweep or a trace is made here."""

from typing import Any

import numpy as np
from numba import types

from ..compiler.jit import entry, leaf, reads, writes
from ..measurements.tally import MEASURE, TALLY, call_measurement
from ..numerics.qam import count_errors
from ..parallel.threads_per_frame import ALONE, FrameThreads
from ..passes.frame import Frame, Output
from ..passes.frame_stack import FrameStack, frame_at, stack_type
from ..sources.coding import CODING, Coding, call_decoder


@leaf
def count(
    counting: tuple[Coding, int, np.ndarray],
    number: int,
    frame: Frame,
    threads: FrameThreads,
    out: Output,
    truth: tuple[np.ndarray, float],
    tallies: np.ndarray,
    sums: np.ndarray,
) -> bool:
    """Fill a tally and sums for each of the output's last iterates. False means out of memory."""
    (coding, seed, measures), (sent, csi_error) = counting, truth
    for t in range(len(tallies)):
        tally, stop = tallies[t], len(out.estimates) - len(tallies) + t + 1
        iterate = Output(out.estimates[:stop], out.variances)
        errors = count_errors(iterate.estimates[-1], sent, frame.side)
        tally.bit_errors, tally.symbol_errors, tally.error_energy = errors
        tally.csi_error = csi_error
        by_user = sums[t, :0]
        for measure in measures:
            own = sums[t, measure.first_row : measure.stop_row]
            measuring = frame, threads, iterate, sent, measure.ratios, own
            if not call_measurement(measure.kernel, measuring):
                return False
            by_user = own if measure.is_tally else by_user
        decoding = coding, seed, number, frame, threads, iterate, tally, by_user
        if coding.decoder and not call_decoder(coding.decoder, decoding):
            return False
    return True


def _given_signature(complex_: Any) -> Any:
    whole, real = types.int64, types.float64
    drawn = stack_type(complex_), writes(complex_, 3), writes(real, 2)
    filled = writes(complex_, 4), writes(TALLY, 2), writes(real, 4)
    return types.boolean(CODING, whole, reads(MEASURE, 1), whole, *drawn, *filled)


@entry(_given_signature)
def count_given(
    coding: Coding,
    seed: int,
    measures: np.ndarray,
    start: int,
    frames: FrameStack,
    symbols: np.ndarray,
    csi_errors: np.ndarray,
    estimates: np.ndarray,
    tallies: np.ndarray,
    sums: np.ndarray,
) -> bool:
    """Count (F, iterates, K, V) estimates that Python made of the drawn frames from `start`."""
    counting, no_variances = (coding, seed, measures), np.empty((0, 0))
    for i in range(len(estimates)):
        frame, out = frame_at(frames, i), Output(estimates[i], no_variances)
        truth = symbols[i], csi_errors[i, 0]
        if not count(counting, start + i, frame, ALONE, out, truth, tallies[i], sums[i]):
            return False
    return True
