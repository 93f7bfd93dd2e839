"""The sums behind each user's signal to interference and noise ratio."""

import numpy as np

from ..compiler.jit import addressable
from ..parallel.threads_per_frame import FrameThreads
from ..passes.frame import Frame, Output
from ..simd.casts import convert
from ..simd.complex_lanes import times_j
from ..simd.load_store import load_within, span, zero_vector
from ..simd.vector import fma, total
from .tally import measurement_signature


@addressable(measurement_signature, _nrt=False)
def sinr(
    frame: Frame, threads: FrameThreads, out: Output, sent: np.ndarray, _: int, sums: np.ndarray
) -> bool:
    """With e = x̂ − x: Σ|x|², Σ|e|², and the real and imaginary parts of Σ e·x*."""
    for k in range(len(sent)):
        power = error = real = imag = convert(zero_vector(sent), np.float64)
        for v in range(0, sent.shape[1], span(sent)):
            x = convert(load_within(sent, (k, v)), power)
            e = convert(load_within(out.estimates[-1], (k, v)), power) - x
            power, error = fma(x, x, power), fma(e, e, error)
            real, imag = fma(e, x, real), fma(e, times_j(x), imag)
        for row, each in enumerate((power, error, real, imag)):
            sums[row, k] += total(each)
    return True
