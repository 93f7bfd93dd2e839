"""What frames are drawn from, and how a driver calls the kernel that draws them."""

from typing import Any, NamedTuple

import numpy as np
from numba import types

from ..compiler.jit import reads, writes
from ..detectors.channel_estimate import Estimator, estimator_type
from ..parallel.threads_per_frame import FRAME_THREADS
from ..passes.frame import caller, frame_type
from .coding import CODING, Coding


class Uplink(NamedTuple):
    tap_scales: np.ndarray  # (K·L·2,) float64: the amplitude of both parts of each Rayleigh tap
    user_amplitudes: np.ndarray  # (K,) float64, the factor on each user's channel
    threshold_var: float
    true_source: int  # the address of the source that draws the true channel
    estimate_group: int  # and of the kernel that estimates it, if one does


class ChannelData(NamedTuple):
    """A channel that is not sample-spaced Rayleigh taps. One of the two arrays is empty."""

    paths: np.ndarray  # panels of (L, V): each path's response at its mean power
    has_line_of_sight: bool  # the first path has a fixed magnitude
    stored: np.ndarray  # (F, N, K, V or L) read-only complex128
    has_taps: bool


class Model(NamedTuple):
    """`prange` takes no nested tuple, so the parts reach a driver singly."""

    link: Uplink
    data: ChannelData
    estimator: Estimator
    coding: Coding


def model_type(complex_: Any) -> Any:
    flag, real = types.boolean, types.float64
    data = types.NamedTuple(
        (writes(complex_, 2), flag, reads(types.complex128, 4), flag), ChannelData
    )
    link = types.NamedTuple((writes(real, 1), writes(real, 1), real, *[types.int64] * 2), Uplink)
    return types.NamedTuple((link, data, estimator_type(complex_), CODING), Model)


def source_signature(complex_: Any) -> Any:
    """(model, threads, seed, frame number), then to fill: (frame, symbols, CSI error).

    Only a source that estimates the channel sets the last, which is one float64. A source returns
    True; Numba turns a failed allocation inside it into False.
    """
    filled = frame_type(complex_), writes(complex_, 2), writes(types.float64, 1)
    return types.boolean(model_type(complex_), FRAME_THREADS, types.int64, types.int64, *filled)


call_source = caller(source_signature)
