"""Channel models: what draws a frame's gains, a tile of antennas at a time."""

from typing import Any, NamedTuple

import numpy as np
from numba import types

from ..compiler.jit import reads, writes
from ..compiler.named_fields import record_type
from ..parallel.threads_per_frame import FRAME_THREADS
from ..passes.frame import caller, frame_type

# Renumbering a stream would change every seeded result.
TAP_STREAM, SYMBOL_STREAM, NOISE_STREAM, THRESHOLD_STREAM = range(4)
USER_STREAM, PILOT_STREAM, PILOT_NOISE_STREAM, MESSAGE_STREAM = range(4, 8)
ANGLE_STREAM, SCATTER_STREAM = range(8, 10)


class ModelFacts(NamedTuple):
    draw_tile: int  # the address of its kernel
    gain_count: int  # taps or paths that it draws for each antenna and user
    has_taps: bool  # if so it draws taps, and otherwise the response
    prepare: int = 0  # the address of a kernel that runs first in each frame, if it has one
    prepared: int = 0  # complex numbers that this leaves for the tiles
    has_line_of_sight: bool = False  # the first path has a fixed magnitude
    first_frame: int = 0  # the number of the first that is stored, if they are used in order
    # Of an array's geometry: the spread in radians, negative for independent fading, and the size
    # of the grid of directions, with FFTW's execute function and an inverse plan for it.
    spread: float = -1.0
    directions: int = 0
    execute: int = 0
    inverse: int = 0


class ChannelModel(NamedTuple):
    """A model leaves empty the arrays that it does not use."""

    facts: np.ndarray  # one record
    amplitudes: np.ndarray  # float64, with a row for each user
    paths: np.ndarray  # panels of (L, V): each path's response at its mean power
    stored: np.ndarray  # (F, N, K, V or L) read-only complex128
    angles: (
        np.ndarray
    )  # float64 (2, directions + 1 or more): each one's angle, and its cell's width


class Draw(NamedTuple):
    """Which frame is drawn, and what its model has prepared."""

    seed: int
    number: int
    prepared: np.ndarray


def model_type(complex_: Any) -> Any:
    facts, table = reads(record_type(ModelFacts), 1), writes(types.float64, 2)
    arrays = writes(complex_, 2), reads(types.complex128, 4)
    return types.NamedTuple((facts, table, *arrays, table), ChannelModel)


def _given(complex_: Any) -> tuple[Any, ...]:
    draw = types.NamedTuple((types.int64, types.int64, writes(complex_, 1)), Draw)
    return model_type(complex_), draw, frame_type(complex_)


def prepare_signature(complex_: Any) -> Any:
    """(model, draw, frame, threads): fill what is prepared. False means out of memory."""
    return types.boolean(*_given(complex_), FRAME_THREADS)


def tile_signature(complex_: Any) -> Any:
    """(model, draw, frame, first antenna, gains): fill a tile's (antennas, K, `gain_count`) taps.

    A model without taps fills the frame's response instead, and may use those gains as scratch.
    """
    return types.boolean(*_given(complex_), types.int64, writes(complex_, 3))


call_prepare, call_tile = caller(prepare_signature), caller(tile_signature)
