"""What the detectors that climb the likelihood share: the start, the gradient, and the projections.

They differ only in how they turn the gradient into a step.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiler.jit import kernel, leaf
from ..compiler.named_fields import read_settings
from ..numerics.projections import project_to_box, project_to_norm
from ..numerics.qam import outer_amplitude
from ..parallel.threads_per_frame import FrameThreads
from ..passes.antenna_groups import Workspace, workspace
from ..passes.antenna_passes import likelihood_slopes
from ..passes.frame import Frame, Output, frame_shape
from ..passes.guard_band import clear_guard
from ..passes.record_output import record
from ..simd.scratch_rows import scratch
from .mrc import add_mrc_step, matched_filter

# γ underflows when every sign is certain. The gradient then has too, and the step is zero.
_LEAST_CURVATURE = 1e-250
# Without the box, too long a step diverges. Holding it here gives a BER near 0.5, and no NaN.
_RUNAWAY = 1e15


class AscentSettings(NamedTuple):
    iterations: int
    step: float
    noise_var: float  # N0′, after damping
    box_projection: bool
    norm_projection: bool
    starts_at_mrc: bool = True
    inner_iterations: int = 1  # projected gradient steps in an M step of `iem`


class Ascent(NamedTuple):
    """One frame's climb of the log-likelihood. The arrays are scratch."""

    iterations: int
    step: float
    noise_var: float  # N0′, after damping
    box: float
    norm_projection: bool
    x: np.ndarray
    gradient: np.ndarray
    power: np.ndarray
    work: Workspace


@kernel
def begin(frame: Frame, threads: FrameThreads, settings: np.ndarray, out: Output) -> Ascent:
    chosen = read_settings(settings, AscentSettings)
    _, users, subcarriers = frame_shape(frame)
    work, dtype = workspace(frame, threads), frame.received.dtype
    x = scratch(users, subcarriers, dtype)
    if chosen.starts_at_mrc:
        gain, gradient, power = matched_filter(frame, work)
        add_mrc_step(x, gain, gradient, power)
        clear_guard(frame, x)
    else:
        gradient, power = scratch(users, subcarriers, dtype), scratch(users, subcarriers, dtype)
    box = outer_amplitude(frame.side) if chosen.box_projection else _RUNAWAY
    record(out, chosen.iterations, x)
    pace = chosen.iterations, chosen.step, chosen.noise_var
    return Ascent(*pace, box, chosen.norm_projection, x, gradient, power, work)


@leaf
def update_gradient(frame: Frame, ascent: Ascent) -> float:
    """Set `ascent.gradient` to √V·Aᴴs, and return γ, the mean curvature."""
    return likelihood_slopes(frame, ascent.work, ascent.x, ascent.noise_var, None, ascent.gradient)


@leaf
def newton_gain(frame: Frame, ascent: Ascent, gamma: float) -> float:
    """−α·√(N0′/2)/γ, over the √V that the gradient carries."""
    stride = ascent.step * math.sqrt(ascent.noise_var / (2 * frame.received.shape[1]))
    return stride / max(-gamma, _LEAST_CURVATURE)


@leaf
def finish_step(frame: Frame, ascent: Ascent, iteration: int, out: Output) -> None:
    clear_guard(frame, ascent.x)
    if iteration < ascent.iterations:
        project_to_box(ascent.x, ascent.box)
    elif ascent.norm_projection:
        project_to_norm(ascent.x, float(len(ascent.x) * frame.active))
    record(out, ascent.iterations - iteration, ascent.x)
