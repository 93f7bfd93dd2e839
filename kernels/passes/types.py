"""The two kinds of kernel that a driver calls by address: frame sources and detectors.

Calling by address keeps the drivers independent of the detectors: each compiles once, and only
if it is used. Both kinds return True; Numba turns a failed allocation inside them into False.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..compiler.jit import Signature, call_address, reads, writes
from ..numerics.fft import PLANS
from ..parallel.threads_per_frame import FRAME_THREADS


class Frame(NamedTuple):
    received: np.ndarray  # (N, V)
    response: np.ndarray  # (N, K, V)
    thresholds: np.ndarray  # (N,)
    noise_var: float
    side: int  # QAM levels per real dimension
    active: int  # the subcarriers nearest DC, which carry symbols


class Output(NamedTuple):
    """What a detector fills."""

    estimates: np.ndarray  # (1, K, V) for the result alone, or (T + 1, K, V) for every iterate
    variances: np.ndarray  # (K, V) float64, if it has its own; no rows if they are not wanted


class Table(NamedTuple):
    """A channel that is not sample-spaced Rayleigh taps. One of the two arrays is empty."""

    paths: np.ndarray  # (L, V) each path's response at its mean power
    has_line_of_sight: bool  # the first path has a fixed magnitude
    stored: np.ndarray  # (F, N, K, V or L) read-only complex128
    has_taps: bool


class Estimator(NamedTuple):
    """One antenna's response is h·basis, for K×R independent CN(0, 1) weights h.

    Modes are the combinations of those weights that the pilots show independently.
    """

    pilots: np.ndarray  # (P, K, V)
    basis: np.ndarray  # (R, V)
    basis_adjoint: np.ndarray  # (V, R)
    modes: np.ndarray  # (KR, KR), a unit row each
    modes_adjoint: np.ndarray
    energies: np.ndarray  # (KR,) float64: each mode's share of the received pilots' energy


class Uplink(NamedTuple):
    tap_amplitudes: np.ndarray  # (L,) float64, the root of the power delay profile
    threshold_var: float
    noise_var: float
    side: int
    active: int
    true_source: int  # the address of the source that draws the true response


class Model(NamedTuple):
    """What frames are drawn from. `prange` takes no nested tuple, so its parts go in singly."""

    link: Uplink
    table: Table
    estimator: Estimator


def estimator_type(complex_: Any) -> Any:
    matrices = [writes(complex_, 2)] * 4
    return types.NamedTuple((writes(complex_, 3), *matrices, writes(types.float64, 1)), Estimator)


def model_type(complex_: Any) -> Any:
    flag, real, whole = types.boolean, types.float64, types.int64
    table = types.NamedTuple((writes(complex_, 2), flag, reads(types.complex128, 4), flag), Table)
    link = types.NamedTuple((writes(real, 1), real, real, whole, whole, whole), Uplink)
    return types.NamedTuple((link, table, estimator_type(complex_)), Model)


def _frame(array: Any, complex_: Any) -> Any:
    arrays = [array(complex_, dimensions) for dimensions in (2, 3, 1)]
    return types.NamedTuple((*arrays, types.float64, types.int64, types.int64), Frame)


def source_signature(complex_: Any) -> Any:
    """(model, plans, threads, seed, frame number), then to fill: (frame, symbols, CSI error).

    Only a source that estimates the response sets the last, which is one float64.
    """
    filled = _frame(writes, complex_), writes(complex_, 2), writes(types.float64, 1)
    return types.boolean(
        model_type(complex_), PLANS, FRAME_THREADS, types.int64, types.int64, *filled
    )


def detector_signature(complex_: Any) -> Any:
    """(frame, plans, threads, the detector's settings, output to fill)."""
    output = types.NamedTuple((writes(complex_, 3), writes(types.float64, 2)), Output)
    return types.boolean(
        _frame(reads, complex_), PLANS, FRAME_THREADS, reads(types.float64, 1), output
    )


def _call(declare: Signature, address: Any, arguments: Any) -> Any:
    frame = next(each for each in arguments if getattr(each, "instance_class", None) is Frame)
    declared = declare(frame[0].dtype)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        unpacked = cgutils.unpack_tuple(builder, values[1])
        return call_address(context, builder, declared, values[0], unpacked)

    return declared.return_type(address, arguments), lower


@intrinsic
def call_source(_: Any, address: Any, arguments: Any) -> Any:
    return _call(source_signature, address, arguments)


@intrinsic
def call_detector(_: Any, address: Any, arguments: Any) -> Any:
    return _call(detector_signature, address, arguments)
