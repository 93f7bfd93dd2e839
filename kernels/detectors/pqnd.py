"""The projected quasi-Newton detector (Algorithm 1 of arXiv 2306.04354), and its ZF variant."""

import numpy as np

from ..compiler.jit import addressable
from ..numerics.gram_solves import add_zf_step
from ..parallel.threads_per_frame import FrameThreads
from ..passes.channel_operator import gram_factors
from ..passes.frame import Frame, Output, detector_signature
from .ascent import begin, finish_step, newton_gain, update_gradient
from .mrc import add_mrc_step


@addressable(detector_signature)
def pqnd(frame: Frame, threads: FrameThreads, settings: np.ndarray, out: Output) -> bool:
    ascent = begin(frame, threads, settings, out)
    for iteration in range(1, ascent.iterations + 1):
        gamma = update_gradient(frame, ascent)
        add_mrc_step(ascent.x, newton_gain(frame, ascent, gamma), ascent.gradient, ascent.power)
        finish_step(frame, ascent, iteration, out)
    return True


@addressable(detector_signature)
def pqnd_zf(frame: Frame, threads: FrameThreads, settings: np.ndarray, out: Output) -> bool:
    ascent = begin(frame, threads, settings, out)
    factors = gram_factors(frame, ascent.work, 0.0)
    for iteration in range(1, ascent.iterations + 1):
        gamma = update_gradient(frame, ascent)
        add_zf_step(ascent.x, newton_gain(frame, ascent, gamma), ascent.gradient, factors)
        finish_step(frame, ascent, iteration, out)
    return True
