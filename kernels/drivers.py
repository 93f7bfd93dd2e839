"""The drivers: draw, detect, or simulate a batch of frames.

Workers take frames from a queue and write to that frame's slot alone, so no result depends on
their number. A lone worker may instead have a team, which shares each frame. Each driver returns
how many of its workers ran out of memory.
"""

from typing import Any

import numpy as np
from numba import prange, types

from .fft import PLANS, Plans
from .interface import MODEL, Frame, Model, call_detector, call_source
from .jit import driver, kernel, reads, writes
from .qam import count_errors
from .team import TEAM, Team
from .workers import nanoseconds, take_next

_INT, _FLOAT = types.int64, types.float64

# What `simulate_frames` records for each detector and frame, along its tallies' last axis.
TALLIES = ("bit_errors", "symbol_errors", "error_energy", "nanoseconds")


def _batch(array: Any, complex_: Any) -> Any:
    """Stacks of (received, response, thresholds, symbols)."""
    return types.Tuple([array(complex_, dimensions) for dimensions in (3, 4, 2, 3)])


@kernel
def _draw_worker(queue: np.ndarray, drawing: Any, batch: Any) -> int:
    source, model, plans, team, seed, start = drawing
    received, response, thresholds, symbols = batch
    while True:
        i = take_next(queue)
        if i >= len(received):
            return 0
        frame = Frame(received[i], response[i], thresholds[i], model.noise_var, model.side)
        if not call_source(source, (model, plans, team, seed, start + i, frame, symbols[i])):
            return 1


def _draw_parameters(complex_: Any) -> tuple[Any, ...]:
    return _INT, TEAM, _INT, MODEL, PLANS, _INT, _INT, _batch(writes, complex_)


@driver(lambda complex_: _INT(*_draw_parameters(complex_)))
def draw_frames(
    workers: int,
    team: Team,
    source: int,
    model: Model,
    plans: Plans,
    seed: int,
    start: int,
    batch: Any,
) -> int:
    queue, failures = np.array([0]), 0
    for _ in prange(workers):
        failures += _draw_worker(queue, (source, model, plans, team, seed, start), batch)
    return failures


@kernel
def _detect_worker(
    queue: np.ndarray,
    detector: int,
    settings: np.ndarray,
    plans: Plans,
    team: Team,
    inputs: Any,
    estimates: np.ndarray,
) -> int:
    received, response, thresholds, noise_var, side = inputs
    while True:
        i = take_next(queue)
        if i >= len(received):
            return 0
        frame = Frame(received[i], response[i], thresholds[i], noise_var, side)
        if not call_detector(detector, (frame, plans, team, settings, estimates[i])):
            return 1


def _detect_signature(complex_: Any) -> Any:
    inputs = [reads(complex_, dimensions) for dimensions in (3, 4, 2)]
    return _INT(
        _INT, TEAM, _INT, reads(_FLOAT, 1), PLANS, *inputs, _FLOAT, _INT, writes(complex_, 4)
    )


@driver(_detect_signature)
def detect_frames(
    workers: int,
    team: Team,
    detector: int,
    settings: np.ndarray,
    plans: Plans,
    received: np.ndarray,
    response: np.ndarray,
    thresholds: np.ndarray,
    noise_var: float,
    side: int,
    estimates: np.ndarray,
) -> int:
    queue, failures = np.array([0]), 0
    for _ in prange(workers):
        inputs = (received, response, thresholds, noise_var, side)
        failures += _detect_worker(queue, detector, settings, plans, team, inputs, estimates)
    return failures


@kernel
def _simulate_worker(
    queue: np.ndarray,
    drawing: Any,
    slot: Any,
    detectors: np.ndarray,
    settings: np.ndarray,
    tallies: np.ndarray,
) -> int:
    source, model, plans, team, seed, start = drawing
    received, response, thresholds, sent = slot
    frame = Frame(received, response, thresholds, model.noise_var, model.side)
    estimates = np.empty((1, *sent.shape), sent.dtype)
    while True:
        i = take_next(queue)
        if i >= tallies.shape[1]:
            return 0
        began = nanoseconds()
        if not call_source(source, (model, plans, team, seed, start + i, frame, sent)):
            return 1
        drawing_share = (nanoseconds() - began) / len(detectors)
        for d in range(len(detectors)):
            began = nanoseconds()
            if not call_detector(detectors[d], (frame, plans, team, settings[d], estimates)):
                return 1
            tally = tallies[d, i]
            tally[0], tally[1], tally[2] = count_errors(estimates[0], sent, model.side)
            tally[3] = nanoseconds() - began + drawing_share


def _simulate_signature(complex_: Any) -> Any:
    return _INT(*_draw_parameters(complex_), reads(_INT, 1), reads(_FLOAT, 2), writes(_FLOAT, 3))


@driver(_simulate_signature)
def simulate_frames(
    workers: int,
    team: Team,
    source: int,
    model: Model,
    plans: Plans,
    seed: int,
    start: int,
    slots: Any,
    detectors: np.ndarray,
    settings: np.ndarray,
    tallies: np.ndarray,
) -> int:
    """Draw each frame into its worker's slot, and run every detector while it is in cache."""
    queue, failures = np.array([0]), 0
    for worker in prange(workers):
        slot = (slots[0][worker], slots[1][worker], slots[2][worker], slots[3][worker])
        drawing = (source, model, plans, team, seed, start)
        failures += _simulate_worker(queue, drawing, slot, detectors, settings, tallies)
    return failures
