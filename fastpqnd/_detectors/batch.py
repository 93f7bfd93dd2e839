"""A user's frames: checked, and laid out for the kernels."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import InputError
from .._link.adc import AdcBits, check_adc_bits
from .._link.guard_band import check_active
from .._link.kernel_frames import FrameArrays
from .._validation.arrays import (
    as_numbers,
    check_finite,
    check_thresholds,
    complex_type,
    contiguous,
)
from .._validation.scalars import MAX_VARIANCE, positive
from ..kernels.passes.frame_stack import FrameStack
from .samples import LARGEST_GAIN, check_samples, check_steps


@dataclass(frozen=True)
class Batch:
    """Contiguous arrays of one complex type, in the shapes that the user gave."""

    received: np.ndarray
    response: np.ndarray
    thresholds: np.ndarray
    noise_var: float
    energy: float  # Σ|Λ|² over all frames
    active: int  # V_a
    adc_bits: AdcBits
    steps: np.ndarray  # (..., N) float64, or (..., 0) if the ADC has none

    @property
    def shape(self) -> tuple[int, ...]:
        return self.response.shape[:-3]

    @property
    def frames(self) -> int:
        return math.prod(self.shape)

    def stack(self, side: int, calls: frozenset[str]) -> FrameStack:
        antennas, users, subcarriers = self.response.shape[-3:]
        arrays = FrameArrays(
            self.received.reshape(-1, antennas, subcarriers),
            self.thresholds.reshape(-1, antennas),
            self.response.reshape(-1, antennas, users, subcarriers),
            self.adc_bits,
            self.steps.reshape(self.frames, -1),
        )
        return arrays.stack(self.noise_var, side, self.active, calls)


def check_batch(
    received: Any,
    response: Any,
    noise_var: Any,
    thresholds: Any,
    threads: int | None,
    active_subcarriers: Any = None,
    *,
    adc_bits: Any = 1,
    adc_step: Any = None,
) -> Batch:
    adc_bits = check_adc_bits("adc_bits", adc_bits)
    noise_var = positive(MAX_VARIANCE)("noise_var", noise_var)
    received, response = as_numbers("received", received), as_numbers("response", response)
    _check_shapes(received, response)
    active = check_active(active_subcarriers, response.shape[-1])
    dtype = complex_type(response)
    response = contiguous("response", response, dtype)
    received = contiguous("received", received, dtype)
    thresholds = check_thresholds(thresholds, received.shape[:-1], dtype, LARGEST_GAIN)
    check_samples(received, adc_bits, threads)
    steps = check_steps(adc_step, adc_bits, received.shape[:-1])
    energy = check_finite("response", response, LARGEST_GAIN, threads)
    return Batch(received, response, thresholds, noise_var, energy, active, adc_bits, steps)


def _check_shapes(received: np.ndarray, response: np.ndarray) -> None:
    if response.ndim < 3:
        advice = "use shape (..., antennas, users, subcarriers), and keep the axis of a lone user"
        raise InputError("response", response, advice)
    expected = (*response.shape[:-2], response.shape[-1])
    if received.shape == expected:
        return
    if sorted(received.shape) == sorted(expected):
        fix = "it looks transposed, so reorder its axes"
    elif received.ndim == len(expected) and set(received.shape) <= set(response.shape):
        fix = "the response looks transposed, so reorder its axes"
    else:
        fix = "give both the same frames, antennas and subcarriers"
    raise InputError(
        "received",
        received,
        f"response of shape {response.shape} = (..., antennas, users, subcarriers) "
        f"needs shape {expected} = (..., antennas, subcarriers); {fix}",
    )
