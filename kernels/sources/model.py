"""Channel models: what draws a frame's gains, a tile of antennas at a time."""

from typing import Any, NamedTuple

import numpy as np
from numba import types

from ..compiler.jit import reads, writes
from ..passes.frame import caller, frame_type

# Renumbering a stream would change every seeded result.
TAP_STREAM, SYMBOL_STREAM, NOISE_STREAM, THRESHOLD_STREAM = range(4)
USER_STREAM, PILOT_STREAM, PILOT_NOISE_STREAM, MESSAGE_STREAM = range(4, 8)


class ChannelModel(NamedTuple):
    """A model leaves empty the arrays that it does not use."""

    draw_tile: int  # the address of its kernel
    choose_users: int  # and of one that runs first in each frame, if it has one
    gain_count: int  # taps or paths that it draws for each antenna and user
    has_taps: bool  # if so it draws taps, and otherwise the response
    has_line_of_sight: bool  # the first path has a fixed magnitude
    amplitudes: np.ndarray  # float64: of each user's taps, or else of each user
    paths: np.ndarray  # panels of (L, V): each path's response at its mean power
    stored: np.ndarray  # (F, N, K, V or L) read-only complex128


def model_type(complex_: Any) -> Any:
    arrays = writes(types.float64, 1), writes(complex_, 2), reads(types.complex128, 4)
    return types.NamedTuple((*[types.int64] * 3, *[types.boolean] * 2, *arrays), ChannelModel)


def _given(complex_: Any) -> tuple[Any, ...]:
    """(model, seed, frame number, frame, the K users chosen)."""
    whole = types.int64
    return model_type(complex_), whole, whole, frame_type(complex_), writes(whole, 1)


def choice_signature(complex_: Any) -> Any:
    """Fill the users chosen. False means out of memory."""
    return types.boolean(*_given(complex_))


def tile_signature(complex_: Any) -> Any:
    """Then (first antenna, gains): fill a tile's (antennas, K, `gain_count`) taps.

    A model without taps fills the frame's response instead, and may use those gains as scratch.
    """
    return types.boolean(*_given(complex_), types.int64, writes(complex_, 3))


call_choice, call_tile = caller(choice_signature), caller(tile_signature)
