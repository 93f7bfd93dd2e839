"""The projected quasi-Newton detector (Algorithm 1 of arXiv 2306.04354), and its ZF variant."""

import numpy as np

from .ascent import begin, finish_step, newton_gain, update_gradient
from .fft import Plans
from .gram import add_zf_step, factor_gram
from .interface import Frame, detector_signature
from .jit import addressable
from .mrc import add_mrc_step
from .team import Team


@addressable(detector_signature)
def pqnd(
    frame: Frame, plans: Plans, team: Team, settings: np.ndarray, estimates: np.ndarray
) -> bool:
    ascent = begin(frame, plans, team, settings, estimates)
    for iteration in range(1, ascent.iterations + 1):
        gamma = update_gradient(frame, ascent)
        add_mrc_step(ascent.x, newton_gain(frame, ascent, gamma), ascent.gradient, ascent.power)
        finish_step(ascent, iteration, estimates)
    return True


@addressable(detector_signature)
def pqnd_zf(
    frame: Frame, plans: Plans, team: Team, settings: np.ndarray, estimates: np.ndarray
) -> bool:
    ascent, factors = (
        begin(frame, plans, team, settings, estimates),
        factor_gram(frame.response, team),
    )
    for iteration in range(1, ascent.iterations + 1):
        gamma = update_gradient(frame, ascent)
        add_zf_step(ascent.x, newton_gain(frame, ascent, gamma), ascent.gradient, factors)
        finish_step(ascent, iteration, estimates)
    return True
