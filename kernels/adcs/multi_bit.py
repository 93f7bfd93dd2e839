"""An ADC of 2 to 12 bits. A level r says that y − τ lies within Δ/2 of rΔ/2, or beyond the top."""

import math
from typing import NamedTuple

import numpy as np

from ..compiler.jit import addressable, inline
from ..numerics.normal_interval import Intervals, interval_slopes, log_mass
from ..passes.adc import (
    linearise_signature,
    quantize_signature,
    rescale_signature,
    rows_signature,
)
from ..passes.channel_operator import prefetch_ahead, prefetch_plan
from ..passes.frame import Frame
from ..simd.casts import convert
from ..simd.complex_lanes import full_complex
from ..simd.load_store import load, load_within, span, store, store_within, zero_vector
from ..simd.vector import Vector, fma, total, where
from .bussgang import level_moments
from .levels import levels

# A distortion below this share of the levels' variance, or of one step, is lost to rounding.
_LEAST_DISTORTION = 1e-12


@addressable(quantize_signature, _nrt=False)
def quantize(frame: Frame, antenna: int, signal: np.ndarray, noise: np.ndarray) -> bool:
    subcarriers, top = frame.received.shape[1], frame.adc.top_level
    gain = 1 / math.sqrt(subcarriers)
    threshold, step = frame.thresholds[antenna], frame.steps[antenna]
    for i in range(0, subcarriers, span(signal)):
        samples = fma(load(signal, i), gain, load(noise, i))
        store_within(frame.received, (antenna, i), levels(samples, threshold, step, top))
    return True


class _Scale(NamedTuple):
    """Takes one antenna's levels and √V·Ax to units of σ."""

    gain: float
    offset: complex
    half_width: float
    top: float


@inline
def _scale(frame: Frame, antenna: int, noise_var: float) -> _Scale:
    sharpness = math.sqrt(2 / noise_var)
    gain, offset = -sharpness / math.sqrt(frame.received.shape[1]), frame.thresholds[antenna]
    half_width = frame.steps[antenna] / 2 * sharpness
    return _Scale(gain, offset * sharpness, half_width, frame.adc.top_level)


@inline
def _intervals(r: Vector, signal: Vector, scale: _Scale) -> Intervals:
    centre = fma(r, scale.half_width, fma(signal, scale.gain, full_complex(r, scale.offset)))
    return Intervals(centre, scale.half_width, abs(r) > scale.top - 1, r)


@inline
def _is_sample(r: Vector) -> Vector:
    """The padding loads as zero, which is no level."""
    return abs(r) > 0.0


@addressable(rows_signature, _nrt=False)
def score(frame: Frame, first: int, noise_var: float, time: np.ndarray) -> float:
    received, width, bends = frame.received, span(time), zero_vector(time)
    whole = received.shape[1] // width * width
    for row in range(len(time)):
        antenna = first + row
        scale, ahead = _scale(frame, antenna, noise_var), prefetch_plan(frame, antenna)
        for i in range(0, whole, width):
            prefetch_ahead(frame, ahead, i)
            r = load(received, (antenna, i))
            s, bend = interval_slopes(_intervals(r, load(time, (row, i)), scale))
            store(time, (row, i), s)
            bends += bend
        if whole < received.shape[1]:
            r = load_within(received, (antenna, whole))
            s, bend = interval_slopes(_intervals(r, load(time, (row, whole)), scale))
            store(time, (row, whole), where(_is_sample(r), s, 0.0))
            bends += where(_is_sample(r), bend, 0.0)
    return -total(bends)


@addressable(rows_signature, _nrt=False)
def curvatures(frame: Frame, first: int, noise_var: float, time: np.ndarray) -> float:
    for row in range(len(time)):
        scale = _scale(frame, first + row, noise_var)
        for i in range(0, frame.received.shape[1], span(time)):
            r = load_within(frame.received, (first + row, i))
            store(time, (row, i), -interval_slopes(_intervals(r, load(time, (row, i)), scale))[1])
    return 0.0


@addressable(rows_signature, _nrt=False)
def log_likelihood(frame: Frame, first: int, noise_var: float, time: np.ndarray) -> float:
    result = 0.0
    for row in range(len(time)):
        scale, sums = _scale(frame, first + row, noise_var), convert(zero_vector(time), np.float64)
        for i in range(0, frame.received.shape[1], span(time)):
            r = convert(load_within(frame.received, (first + row, i)), sums)
            intervals = _intervals(r, convert(load(time, (row, i)), sums), scale)
            sums += where(_is_sample(r), log_mass(intervals), 0.0)
        result += total(sums)
    return result


@addressable(rescale_signature, _nrt=False)
def rescale(frame: Frame, affine: np.ndarray) -> float:
    """z = rΔ/(2β) + τ."""
    for n in range(len(affine)):
        affine[n, 0], affine[n, 1] = frame.steps[n] / (2 * frame.adc.gain), frame.thresholds[n]
    return 1 / math.sqrt(frame.received.shape[1])


@addressable(linearise_signature, _nrt=False)
def linearise(frame: Frame, powers: np.ndarray, gains: np.ndarray, affine: np.ndarray) -> bool:
    for n in range(len(powers)):
        converter = (
            math.sqrt((powers[n] + frame.noise_var) / 2),
            frame.steps[n],
            frame.adc.top_level,
        )
        real = level_moments(np.float64(-frame.thresholds[n].real), *converter)
        imag = level_moments(np.float64(-frame.thresholds[n].imag), *converter)
        gain, mean, variance = (real[0] + imag[0]) / 2, complex(real[1], imag[1]), real[2] + imag[2]
        distortion = max(variance - gain * gain * powers[n], _LEAST_DISTORTION * (1 + variance))
        weight = gain / distortion if powers[n] else 0.0
        gains[n], affine[n, 0], affine[n, 1] = math.sqrt(gain * weight), weight, -weight * mean
    return True


MULTI_BIT = {
    "quantize": quantize,
    "score": score,
    "curvatures": curvatures,
    "log_likelihood": log_likelihood,
    "rescale": rescale,
    "linearise": linearise,
}
