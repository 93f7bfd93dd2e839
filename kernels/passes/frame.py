"""One frame, and the kernels that are called on it by address.

Detectors, sources, forms of the channel and ADCs all meet by address. So each compiles once,
whatever it is combined with, and only if it is used.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..compiler.jit import Signature, call_address, leaf, reads, writes
from ..compiler.named_fields import record_type
from ..constellations.record import CONSTELLATION
from ..parallel.threads_per_frame import FRAME_THREADS


class Form(NamedTuple):
    """How a channel is held. It multiplies the spectra of `blocks` pieces of each antenna's signal.

    The dense form has one block of V samples, and no overlap.
    """

    tile: int  # antennas that one product covers
    group: int  # antennas whose sum one thread forms
    blocks: int
    block_length: int
    overlap: int  # samples that a block shares with the next
    time_length: int  # of a scratch row of samples
    spectrum_length: int  # of a scratch row of one block's bins
    # FFTW's execute function, and plans for BLOCK rows: of V samples, then of one block.
    execute: int
    full_forward: int
    full_inverse: int
    block_forward: int
    block_inverse: int
    # To sum ΛᴴΛ on a coarse grid: its size, and float64 plans of V points and of that size.
    gram_length: int = 0
    wide_execute: int = 0
    wide_forward: int = 0
    gram_forward: int = 0
    gram_inverse: int = 0
    # The kernels that `channel_operator` describes. One that it lacks stays zero.
    pack: int = 0
    split: int = 0
    multiply: int = 0
    add_adjoint: int = 0
    merge: int = 0
    antenna_powers: int = 0
    gram: int = 0


class Adc(NamedTuple):
    """A kind of converter, at one resolution."""

    # Only a converter with a step has the last two of these.
    top_level: float = 0.0  # 2^b − 1
    unit_step: float = 0.0  # δ, the step for an input of unit variance
    gain: float = 0.0  # β, the Bussgang gain at that step
    # The kernels that `adc` describes. One that it lacks stays zero.
    quantize: int = 0
    score: int = 0
    curvatures: int = 0
    log_likelihood: int = 0
    rescale: int = 0
    linearise: int = 0
    direct_slopes: int = 0


class HeldChannel(NamedTuple):
    """Only `channel_operator` and the forms look inside."""

    response: np.ndarray  # (N, K, bins), in the form's own order
    taps: np.ndarray  # (N, K, L), with no antennas where they are not kept
    weights: np.ndarray  # (1, bins) scratch: each bin's share in the active subcarriers
    memo: np.ndarray  # as `channel_memo` lays it out
    form: Form


class Frame(NamedTuple):
    received: np.ndarray  # (N, V)
    thresholds: np.ndarray  # (N,)
    steps: np.ndarray  # (N,) float64 Δ; it may be empty if the ADC has none
    adc: Adc
    channel: HeldChannel
    noise_var: float
    constellation: Any  # a record
    active: int  # the subcarriers nearest DC, which carry symbols


class Output(NamedTuple):
    """What a detector fills."""

    estimates: np.ndarray  # (1, K, V) for the result alone, or (T + 1, K, V) for every iterate
    # (K + 1, V) float64, as `record_variances` fills them; no rows if none are had or wanted
    variances: np.ndarray


FORM, ADC = record_type(Form), record_type(Adc)


@leaf
def frame_shape(frame: Frame) -> tuple[int, int, int]:
    """(N, K, V)."""
    return frame.received.shape[0], frame.channel.response.shape[1], frame.received.shape[1]


def frame_type(complex_: Any) -> Any:
    """One type serves sources, which fill a frame, and detectors, which leave it as it is."""
    arrays = [writes(complex_, dimensions) for dimensions in (3, 3, 2)]
    channel = types.NamedTuple((*arrays, writes(types.float64, 1), FORM), HeldChannel)
    samples = writes(complex_, 2), writes(complex_, 1), writes(types.float64, 1), ADC
    return types.NamedTuple((*samples, channel, types.float64, CONSTELLATION, types.int64), Frame)


def output_type(complex_: Any) -> Any:
    return types.NamedTuple((writes(complex_, 3), writes(types.float64, 2)), Output)


def caller(declare: Signature) -> Any:
    """Make `call(address, arguments)`, for kernels of a signature that holds a frame."""

    def call(_: Any, address: Any, arguments: Any) -> Any:
        frame = next(each for each in arguments if getattr(each, "instance_class", None) is Frame)
        declared = declare(frame[0].dtype)

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            unpacked = cgutils.unpack_tuple(builder, values[1])
            return call_address(context, builder, declared, values[0], unpacked)

        return declared.return_type(address, arguments), lower

    return intrinsic(call)


def detector_signature(complex_: Any) -> Any:
    """(frame, threads, the detector's settings, output to fill).

    A detector returns True; Numba turns a failed allocation inside it into False.
    """
    output = output_type(complex_)
    return types.boolean(frame_type(complex_), FRAME_THREADS, reads(types.float64, 1), output)


call_detector = caller(detector_signature)
