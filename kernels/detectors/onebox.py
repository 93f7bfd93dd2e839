"""1BOX (arXiv 2009.02068): projected gradient ascent with a fixed step."""

import math

import numpy as np

from ..compiler.jit import addressable
from ..parallel.threads_per_frame import FrameThreads
from ..passes.frame import Frame, Output, detector_signature
from ..simd.scratch_rows import add_scaled
from .ascent import begin, finish_step, rows_of, update_gradient


@addressable(detector_signature)
def onebox(frame: Frame, threads: FrameThreads, settings: np.ndarray, out: Output) -> bool:
    ascent = begin(frame, threads, settings, out)
    for iteration in range(1, ascent.iterations + 1):
        update_gradient(frame, ascent)
        for s in range(len(ascent.steps)):
            own, gain = rows_of(ascent, s), ascent.steps[s] / math.sqrt(frame.received.shape[1])
            add_scaled(ascent.x[own], gain, ascent.gradient[own])
        finish_step(frame, ascent, iteration, out)
    return True
