"""The quantizer's side of expectation propagation: samples in, a Gaussian observation of Ax out."""

import math
from typing import NamedTuple

from ..compiler.jit import leaf
from ..compiler.views import returns_view
from .frame import Frame
from .sample_messages import Feedback, Memory

# Where every sign is certain, or every one is wrong, the message keeps a finite variance.
_LEAST_CURVATURE, _NEARLY_ONE = 1e-9, 1 - 1e-6
# What is left of the damping weight each time the estimates turn back.
BACK_OFF = 0.6
_MOST_DRIFT = 1e3


class Observation(NamedTuple):
    """The scalars of m_z, which the feedback's memory holds times √V, and of the prediction p."""

    variance: float  # 1/g_z
    gain: float  # of the last scores in √V·m_z
    predicted_var: float  # v_p
    lead: float  # p = m_z + lead·(Ax̂ − m_z)


@leaf
def bounded_curvature(gamma: float) -> float:
    return min(max(-gamma, _LEAST_CURVATURE), _NEARLY_ONE)


@leaf
def first_observation(signal_power: float) -> Observation:
    return Observation(0.0, 0.0, signal_power, 1.0)


@leaf
def steady_weight(weight: float, lead: float, drift: float) -> tuple[float, float]:
    """Return the weight for the next pass, and how far rounding errors will then have grown.

    Callers update Aᴴm_z apart from m_z, and a pass multiplies the mismatch by 1 − weight·lead. With
    a fine ADC and few spare antennas that is large, and a pass at 1/lead then clears the mismatch.
    """
    grown = max(drift * abs(1 - weight * lead), 1.0)
    return (weight, grown) if grown <= _MOST_DRIFT else (1 / lead, 1.0)


@returns_view
def feedback_of(memory: Memory, last: Observation, weight: float, stretch: float) -> Feedback:
    """For a pass at x = lead·x̂, which stretches m_z and then moves it by `weight`."""
    return Feedback(memory, last.gain, stretch * (last.lead - 1), stretch * (1 - weight), weight)


@leaf
def observed(frame: Frame, last: Observation, weight: float, gamma: float) -> Observation:
    """After that pass, at the variance v_p + N0, whose mean curvature was γ.

    Aᴴm_z then moves by weight·Aᴴ(p − m_z) + gain·gradient/V, which is left to the caller.
    """
    total_var, curvature = last.predicted_var + frame.noise_var, bounded_curvature(gamma)
    variance = (1 - weight) * last.variance + weight * (total_var / curvature - last.predicted_var)
    gain = weight * math.sqrt(total_var * frame.received.shape[1] / 2) / curvature
    return Observation(variance, gain, last.predicted_var, last.lead)


@leaf
def shorten(last: Observation, cut: float) -> Observation:
    """Let the last pass's scores move m_z only that share of the way."""
    return Observation(last.variance, cut * last.gain, last.predicted_var, last.lead)


@leaf
def predict(last: Observation, share: float) -> Observation:
    """Take the observation out of Ax̂, in which it has a share of g_z·v_z."""
    lead = 1 / (1 - min(share, _NEARLY_ONE))
    return Observation(last.variance, last.gain, last.variance * share * lead, lead)
