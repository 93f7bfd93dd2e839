"""The two kinds of kernel that a driver calls by address: frame sources and detectors.

Calling by address keeps the drivers independent of the detectors: each compiles once, and only
if it is used. Both kinds return True; Numba turns a failed allocation inside them into False.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .fft import PLANS
from .jit import Signature, call_address, reads, writes
from .team import TEAM


class Frame(NamedTuple):
    received: np.ndarray  # (N, V)
    response: np.ndarray  # (N, K, V)
    thresholds: np.ndarray  # (N,)
    noise_var: float
    side: int  # QAM levels per real dimension


class Model(NamedTuple):
    """The statistics that frames are drawn from."""

    tap_amplitudes: np.ndarray  # (L,) float64, the root of the power delay profile
    threshold_var: float
    noise_var: float
    side: int


MODEL = types.NamedTuple(
    (writes(types.float64, 1), types.float64, types.float64, types.int64), Model
)


def _frame(array: Any, complex_: Any) -> Any:
    arrays = [array(complex_, dimensions) for dimensions in (2, 3, 1)]
    return types.NamedTuple((*arrays, types.float64, types.int64), Frame)


def source_signature(complex_: Any) -> Any:
    """(model, plans, team, seed, frame number, frame to fill, symbols to fill)."""
    frame, number = _frame(writes, complex_), types.int64
    return types.boolean(MODEL, PLANS, TEAM, number, number, frame, writes(complex_, 2))


def detector_signature(complex_: Any) -> Any:
    """(frame, plans, team, the detector's settings, estimates to fill).

    The estimates are (1, K, V) for the result alone, or (T + 1, K, V) for every iterate.
    """
    settings = reads(types.float64, 1)
    return types.boolean(_frame(reads, complex_), PLANS, TEAM, settings, writes(complex_, 3))


def _call(declare: Signature, address: Any, arguments: Any) -> Any:
    declared = declare(arguments[-1].dtype)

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
