"""The projected quasi-Newton detector: Algorithm 1 of arXiv 2306.04354."""

import math

import numpy as np

from .fft import BLOCK, Plans
from .interface import Frame, detector_signature
from .jit import addressable
from .memory import copy_row, scratch
from .mrc import add_mrc_step, linear_gain, matched_filter
from .passes import likelihood_slopes
from .projections import project_to_box, project_to_norm
from .qam import outer_amplitude

# γ underflows when every sign is certain. The gradient then has too, and the step is zero.
_LEAST_CURVATURE = 1e-250
# Without the box, too long a step diverges. Holding it here gives a BER near 0.5, and no NaN.
_RUNAWAY = 1e15


@addressable(detector_signature)
def pqnd(frame: Frame, plans: Plans, settings: np.ndarray, estimate: np.ndarray) -> bool:
    iterations, step, damped_noise_var = int(settings[0]), settings[1], settings[2]
    box_projection, norm_projection = settings[3], settings[4]
    users, subcarriers = estimate.shape
    block, dtype = np.intp(BLOCK), estimate.dtype
    time, spectra = scratch(block, subcarriers, dtype), scratch(block, subcarriers, dtype)
    x = scratch(users, subcarriers, dtype)

    gradient, power = matched_filter(frame, plans)
    add_mrc_step(x, linear_gain(frame), gradient, power)
    stride = step * math.sqrt(damped_noise_var / (2 * subcarriers))
    for remaining in range(iterations - 1, -1, -1):
        gamma = likelihood_slopes(frame, plans, x, damped_noise_var, time, spectra, gradient)
        add_mrc_step(x, stride / max(-gamma, _LEAST_CURVATURE), gradient, power)
        if remaining:
            project_to_box(x, outer_amplitude(frame.side) if box_projection else _RUNAWAY)
    if norm_projection:
        project_to_norm(x, float(users * subcarriers))

    for k in range(users):
        copy_row(x, k, estimate[k])
    return True
