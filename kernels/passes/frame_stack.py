"""Many frames, in the flat form that `prange` takes."""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..compiler.jit import reads
from ..compiler.views import returns_view
from ..constellations.record import CONSTELLATION
from .frame import ADC, FORM, Frame, HeldChannel


class FrameStack(NamedTuple):
    """The arrays of `Frame` along a first axis, and then what all the frames share."""

    received: np.ndarray
    thresholds: np.ndarray
    steps: np.ndarray
    response: np.ndarray
    taps: np.ndarray
    weights: np.ndarray
    form: np.ndarray  # records: for one symbol, and then any for a stack
    adc: np.ndarray  # records, of which a frame has the first
    constellation: np.ndarray  # one record
    noise_vars: np.ndarray  # one for all the frames, or one for each
    active: int


def stack_type(complex_: Any) -> Any:
    """Its arrays are read-only, since a user's may be. `frame_from` lifts that."""
    samples = reads(complex_, 3), reads(complex_, 2), reads(types.float64, 2)
    arrays = *samples, *[reads(complex_, dimensions) for dimensions in (4, 4, 2)]
    shared = (
        reads(FORM, 1),
        reads(ADC, 1),
        reads(CONSTELLATION, 1),
        reads(types.float64, 1),
        types.int64,
    )
    return types.NamedTuple((*arrays, *shared), FrameStack)


@intrinsic
def _view(_: Any, array: Any) -> Any:
    """A writable view that counts no references, so threads never contend for the count."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        view = context.make_array(array)(context, builder, values[0])
        view.meminfo = cgutils.get_null_value(view.meminfo.type)
        return view._getvalue()  # noqa: SLF001

    return array.copy(readonly=False)(array), lower


@returns_view
def frame_from(stack: FrameStack, i: int, response: int, taps: int, memo: np.ndarray) -> Frame:
    """Frame i's samples, with the response and the taps at other positions."""
    gains = _view(stack.response[response]), _view(stack.taps[taps])
    channel = HeldChannel(gains[0], gains[1], _view(stack.weights), _view(memo), stack.form[0])
    received, thresholds = _view(stack.received[i]), _view(stack.thresholds[i])
    steps, adc = _view(stack.steps[i]), stack.adc[0]
    noise_var = stack.noise_vars[min(i, len(stack.noise_vars) - 1)]
    points = stack.constellation[0]
    return Frame(received, thresholds, steps, adc, channel, noise_var, points, stack.active)
