"""Expectation maximisation, and its inexact, accelerated form (arXiv 2210.03888).

The E step gives ŷ = Ax + √(N0′/2)·s. An M step needs only Aᴴŷ = ΛᴴΛx + √(N0′/2)·Aᴴs.
"""

import math

import numpy as np

from ..compiler.jit import addressable, leaf
from ..compiler.named_fields import read_settings
from ..numerics.gram import multiply_gram, sum_magnitudes
from ..numerics.gram_solves import substitute
from ..numerics.projections import project_to_box
from ..parallel.threads_per_frame import FrameThreads
from ..passes.channel_operator import gram_factors, gram_matrix
from ..passes.frame import Frame, Output, detector_signature
from ..simd.scratch_rows import mix, scratch, set_scaled
from .ascent import Ascent, AscentSettings, begin, finish_step, stride, update_gradient
from .mrc import add_mrc_step


@leaf
def _expect(frame: Frame, ascent: Ascent, pull: np.ndarray) -> None:
    """Set `pull` to Aᴴ(ŷ − Ax)."""
    update_gradient(frame, ascent)
    set_scaled(pull, stride(frame, ascent, np.intp(0)), ascent.gradient)


@addressable(detector_signature)
def em(frame: Frame, threads: FrameThreads, settings: np.ndarray, out: Output) -> bool:
    ascent = begin(frame, threads, settings, out)
    users, length = ascent.x.shape
    wide = scratch(2 * users, length, np.complex128)
    x, step = wide[:users], wide[users:]
    factors = gram_factors(frame, ascent.work, ascent.noise_vars[0])
    for iteration in range(1, ascent.iterations + 1):
        _expect(frame, ascent, step)
        set_scaled(x, 1.0, ascent.x)
        mix(step, 1.0, step, -ascent.noise_vars[0], x)
        substitute(factors, step)
        mix(x, 1.0, x, 1.0, step)
        set_scaled(ascent.x, 1.0, x)
        finish_step(frame, ascent, iteration, out)
    return True


@addressable(detector_signature)
def iem(frame: Frame, threads: FrameThreads, settings: np.ndarray, out: Output) -> bool:
    ascent = begin(frame, threads, settings, out)
    users, length = ascent.x.shape
    wide = scratch(5 * users, length, np.complex128).reshape((5, users, -1))
    x, previous, matched, slope, bound = wide[0], wide[1], wide[2], wide[3], wide[4]
    gram, pace = gram_matrix(frame, ascent.work), 1.0
    sum_magnitudes(gram, bound)
    for iteration in range(1, ascent.iterations + 1):
        _expect(frame, ascent, matched)
        set_scaled(x, 1.0, ascent.x)
        for inner in range(read_settings(settings, AscentSettings).inner_iterations):
            multiply_gram(gram, x, slope)
            if inner == 0:
                mix(matched, 1.0, matched, 1.0, slope)
            mix(slope, 1.0, matched, -1.0, slope)
            add_mrc_step(x, 1.0, slope, bound)
            project_to_box(x, ascent.box)
        set_scaled(ascent.x, 1.0, x)
        finish_step(frame, ascent, iteration, out)

        # Nesterov's extrapolation, from the iterate with its guard band cleared.
        next_pace = (1 + math.sqrt(1 + 4 * pace * pace)) / 2
        momentum, pace = (pace - 1) / next_pace, next_pace
        set_scaled(x, 1.0, ascent.x)
        mix(previous, 1 + momentum, x, -momentum, previous)
        set_scaled(ascent.x, 1.0, previous)
        set_scaled(previous, 1.0, x)
    return True
