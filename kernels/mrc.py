"""Maximum ratio combining: a detector, PQND's start, and the shape of each PQND step."""

import math

import numpy as np

from .casts import convert
from .fft import BLOCK, Plans
from .interface import Frame, detector_signature
from .jit import addressable, kernel, leaf
from .memory import load, span, store
from .passes import correlate
from .rows import copy_rows, scratch
from .vector import fma, where


@leaf
def linear_gain(frame: Frame) -> float:
    """c/√V, where c = √(πσ_y²/4) undoes the quantizer's shrinkage and √V that of `correlate`."""
    antennas, users, subcarriers = frame.response.shape
    threshold_energy = 0.0
    for n in range(antennas):
        threshold = np.complex128(frame.thresholds[n])
        threshold_energy += threshold.real * threshold.real + threshold.imag * threshold.imag
    input_var = users + frame.noise_var + threshold_energy / antennas
    return math.sqrt(math.pi * input_var / (4 * subcarriers))


@leaf
def add_mrc_step(x: np.ndarray, gain: float, matched: np.ndarray, power: np.ndarray) -> None:
    """x += gain · matched/power, in float64: a tiny curvature pairs a huge gain with a tiny sum."""
    for k in range(x.shape[0]):
        for v in range(0, x.shape[1], span(x)):
            divisor = convert(load(power, (k, v)), np.float64)
            direction = where(divisor > 0.0, convert(load(matched, (k, v)), divisor) / divisor, 0.0)
            store(x, (k, v), convert(fma(direction, gain, convert(load(x, (k, v)), divisor)), x))


@kernel
def matched_filter(frame: Frame, plans: Plans) -> tuple[np.ndarray, np.ndarray]:
    """Return √V·Aᴴr and Σ_n |Λ|², as (K, V) scratch."""
    _, users, subcarriers = frame.response.shape
    dtype = frame.response.dtype
    block = np.intp(BLOCK)
    time, spectra = scratch(block, subcarriers, dtype), scratch(block, subcarriers, dtype)
    matched, power = scratch(users, subcarriers, dtype), scratch(users, subcarriers, dtype)
    correlate(frame, plans, time, spectra, matched, power)
    return matched, power


@addressable(detector_signature)
def mrc(frame: Frame, plans: Plans, settings: np.ndarray, estimates: np.ndarray) -> bool:
    _, users, subcarriers = estimates.shape
    matched, power = matched_filter(frame, plans)
    x = scratch(users, subcarriers, estimates.dtype)
    add_mrc_step(x, linear_gain(frame), matched, power)
    copy_rows(x, estimates[0])
    return True
