"""The projected quasi-Newton detector (Algorithm 1 of arXiv 2306.04354), and its ZF variant."""

import numpy as np

from ..compiler.jit import addressable
from ..numerics.gram_solves import add_zf_step
from ..parallel.threads_per_frame import FrameThreads
from ..passes.channel_operator import gram_factors
from ..passes.frame import Frame, Output, detector_signature
from .ascent import begin, finish_step, newton_gain, rows_of, update_gradient
from .mrc import add_mrc_step


@addressable(detector_signature)
def pqnd(frame: Frame, threads: FrameThreads, settings: np.ndarray, out: Output) -> bool:
    ascent = begin(frame, threads, settings, out)
    for iteration in range(1, ascent.iterations + 1):
        update_gradient(frame, ascent)
        for s in range(len(ascent.steps)):
            own, gain = rows_of(ascent, s), newton_gain(frame, ascent, s)
            add_mrc_step(ascent.x[own], gain, ascent.gradient[own], ascent.power)
        finish_step(frame, ascent, iteration, out)
    return True


@addressable(detector_signature)
def pqnd_zf(frame: Frame, threads: FrameThreads, settings: np.ndarray, out: Output) -> bool:
    ascent = begin(frame, threads, settings, out)
    factors = gram_factors(frame, ascent.work, 0.0)
    for iteration in range(1, ascent.iterations + 1):
        update_gradient(frame, ascent)
        for s in range(len(ascent.steps)):
            own, gain = rows_of(ascent, s), newton_gain(frame, ascent, s)
            add_zf_step(ascent.x[own], gain, ascent.gradient[own], factors)
        finish_step(frame, ascent, iteration, out)
    return True
