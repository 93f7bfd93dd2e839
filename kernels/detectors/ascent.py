"""What the detectors that climb the likelihood share: the start, the gradient, and the projections.

They differ only in how they turn the gradient into a step. The settings have a row for each symbol
of a stack, and those symbols climb side by side. Their rows may differ in the step and the noise.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiler.allocation import empty
from ..compiler.jit import kernel, leaf
from ..compiler.named_fields import read_settings
from ..numerics.projections import project_to_box, project_to_norm
from ..parallel.threads_per_frame import FrameThreads
from ..passes.antenna_groups import Workspace, workspace
from ..passes.antenna_passes import stack_slopes
from ..passes.frame import Frame, Output, frame_shape
from ..passes.guard_band import clear_guard
from ..passes.record_output import record
from ..passes.stacks import stacked
from ..simd.scratch_rows import scratch
from .mrc import add_mrc_step, matched_filters

# γ underflows when every sign is certain. The gradient then has too, and the step is zero.
_LEAST_CURVATURE = 1e-250
# Without the box, too long a step diverges. Holding it here gives a BER near 0.5, and no NaN.
_RUNAWAY = 1e15 + 1e15j


class AscentSettings(NamedTuple):
    iterations: int
    step: float
    noise_var: float  # N0′, after damping
    box_projection: bool
    norm_projection: bool
    true_noise_var: float  # N0
    starts_at_mrc: bool = True
    inner_iterations: int = 1  # projected gradient steps in an M step of `iem`


_WIDTH = len(AscentSettings._fields)


class Ascent(NamedTuple):
    """A stack's climb of the log-likelihood."""

    iterations: int
    steps: np.ndarray  # each symbol's α
    noise_vars: np.ndarray  # and its N0′
    gammas: np.ndarray  # its first row has each symbol's mean curvature γ
    box: complex  # its corner
    norm_projection: bool
    x: np.ndarray  # scratch, with K rows for each symbol
    gradient: np.ndarray  # likewise
    power: np.ndarray  # (K, V) scratch
    work: Workspace


@kernel
def begin(frame: Frame, threads: FrameThreads, settings: np.ndarray, out: Output) -> Ascent:
    (_, users, subcarriers), size = frame_shape(frame), len(settings) // _WIDTH
    own, work = empty((3, size), np.float64), workspace(frame, threads, size)
    for s in range(size):
        chosen = read_settings(settings[s * _WIDTH :], AscentSettings)
        own[0, s], own[1, s], own[2, s] = chosen.step, chosen.noise_var, chosen.true_noise_var
    x = scratch(size * users, subcarriers, frame.received.dtype)
    if chosen.starts_at_mrc:
        gains, gradient, power = matched_filters(frame, work, own[2])
        for s in range(size):
            add_mrc_step(x[s * users : (s + 1) * users], gains[s], gradient[s * users :], power)
        clear_guard(frame, x)
    else:
        gradient, power = scratch(len(x), subcarriers, x.dtype), x[:users]  # it goes unused
    for s in range(size):
        record(stacked(out, s), chosen.iterations, x[s * users :])
    box = frame.constellation.box if chosen.box_projection else _RUNAWAY
    pace = chosen.iterations, own[0], own[1], empty((len(work.totals), size), np.float64)
    return Ascent(*pace, box, chosen.norm_projection, x, gradient, power, work)


@leaf
def rows_of(ascent: Ascent, s: int) -> slice:
    return slice(s * len(ascent.power), (s + 1) * len(ascent.power))


@leaf
def update_gradient(frame: Frame, ascent: Ascent) -> None:
    """Set `ascent.gradient` to √V·Aᴴs, and `ascent.gammas`."""
    noise_vars, gammas = ascent.noise_vars, ascent.gammas
    stack_slopes(frame, ascent.work, ascent.x, noise_vars, None, ascent.gradient, gammas)


@leaf
def stride(frame: Frame, ascent: Ascent, s: int) -> float:
    """α·√(N0′/2), over the √V that the gradient carries."""
    return ascent.steps[s] * math.sqrt(ascent.noise_vars[s] / (2 * frame.received.shape[1]))


@leaf
def newton_gain(frame: Frame, ascent: Ascent, s: int) -> float:
    """The stride over −γ."""
    return stride(frame, ascent, s) / max(-ascent.gammas[0, s], _LEAST_CURVATURE)


@leaf
def finish_step(frame: Frame, ascent: Ascent, iteration: int, out: Output) -> None:
    clear_guard(frame, ascent.x)
    for s in range(len(ascent.noise_vars)):
        x = ascent.x[rows_of(ascent, s)]
        if iteration < ascent.iterations:
            project_to_box(x, ascent.box)
        elif ascent.norm_projection:
            project_to_norm(x, float(len(x) * frame.active))
        record(stacked(out, s), ascent.iterations - iteration, x)
