"""What the engine asks of an ADC. Each kind in `adcs/` supplies a kernel for each signature.

Samples travel as rows of √V·Ax, one for each antenna, padded to whole vectors with finite values.
The score s and the curvature ψ are the first two derivatives of a real sample's log-likelihood,
in units of σ = √(noise_var/2). For one bit, s = r ⊙ φ(u).
"""

import math
from typing import Any

from numba import types

from ..compiler.jit import leaf, writes
from ..parallel.threads_per_frame import FRAME_THREADS
from .frame import Frame, caller, frame_shape, frame_type
from .sample_messages import Feedback, Memory

_INT, _FLOAT = types.int64, types.float64
# The step that one bit amounts to, and the samples that one user needs near a boundary.
_ONE_BIT_STEP, _NEAR_SAMPLES = 1.6, 2.0


def quantize_signature(complex_: Any) -> Any:
    """(frame, antenna, its row, a row of noise): fill the antenna's received samples."""
    return types.boolean(frame_type(complex_), _INT, writes(complex_, 1), writes(complex_, 1))


def rows_signature(complex_: Any) -> Any:
    """(frame, first antenna, noise_var, rows), for three kernels.

    `score` replaces the rows by s, and returns Σψ. `curvatures` replaces them by ψ.
    `log_likelihood` leaves them, and returns the sum of theirs.
    """
    return _FLOAT(frame_type(complex_), _INT, _FLOAT, writes(complex_, 2))


def rescale_signature(complex_: Any) -> Any:
    """(frame, affine): return c/√V and fill (N, 2), so that c·(a·r + b) estimates each y."""
    return _FLOAT(frame_type(complex_), writes(types.complex128, 2))


def linearise_signature(complex_: Any) -> Any:
    """(frame, each antenna's power, gains, affine): Bussgang's r = g·Ax + mean + distortion.

    With d the distortion's variance, `gains` gets g/√d, and `affine` maps r to g·(r − mean)/d.
    """
    rows = writes(_FLOAT, 1)
    return types.boolean(frame_type(complex_), rows, rows, writes(types.complex128, 2))


def direct_signature(complex_: Any) -> Any:
    """(frame, threads, summary, x, noise_var, feedback, gradient): `likelihood_slopes`, but for γ.

    Only a converter whose ψ is always −1 can do without the pass. It may keep what it likes in the
    workspace's summary, whose first number starts at zero. Feedback of no antennas is none.
    """
    memory = types.NamedTuple((writes(complex_, 3), writes(_FLOAT, 1)), Memory)
    feedback, rows = types.NamedTuple((memory, *[_FLOAT] * 4), Feedback), writes(complex_, 2)
    held = FRAME_THREADS, writes(types.complex128, 2)
    return types.boolean(frame_type(complex_), *held, rows, _FLOAT, feedback, rows)


call_direct = caller(direct_signature)
call_quantize = caller(quantize_signature)
call_on_rows = caller(rows_signature)
call_rescale = caller(rescale_signature)
call_linearise = caller(linearise_signature)


@leaf
def finest_variance(frame: Frame, power: float) -> float:
    """The least variance of a prediction of y that still puts a few samples near a boundary.

    With less, the curvature is that of one or two samples, or of none.
    """
    step = frame.adc.unit_step if frame.adc.top_level > 1 else _ONE_BIT_STEP
    samples = _NEAR_SAMPLES * math.sqrt(frame_shape(frame)[1])
    return power * min(samples * step / frame.received.size, 1.0) ** 2


@leaf
def is_ideal(frame: Frame) -> bool:
    return frame.adc.top_level == math.inf
