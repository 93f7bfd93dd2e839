"""The one-bit ADC: r = sign(y − τ) in each real dimension, whose likelihood is Φ(u)."""

import math

import numpy as np
from numba import types

from ..compiler.jit import addressable, entry, inline, reads, writes
from ..numerics.normal_cdf import log_cdf, phi_factors, phi_psi
from ..passes.adc import linearise_signature, quantize_signature, rescale_signature, rows_signature
from ..passes.antenna_groups import threshold_power
from ..passes.channel_operator import prefetch_ahead, prefetch_plan
from ..passes.frame import Frame
from ..passes.guard_band import signal_power
from ..simd.casts import convert
from ..simd.complex_lanes import full_complex, scaled
from ..simd.load_store import load, load_within, span, store, store_within, zero_vector
from ..simd.vector import Vector, fma, full_like, total, where

# Signs that vary less than this say nothing that rounding leaves.
_LEAST_SIGN_VARIANCE = 1e-12


@inline
def signs(samples: Vector, threshold: complex) -> Vector:
    """sign(samples − threshold) in each real dimension, with sign(0) = +1."""
    return where(samples < full_complex(samples, threshold), full_like(samples, -1.0), 1.0)


@entry(lambda complex_: types.none(reads(complex_, 2), reads(complex_, 1), writes(complex_, 2)))
def fill_signs(samples: np.ndarray, thresholds: np.ndarray, out: np.ndarray) -> None:
    for n in range(samples.shape[0]):
        for i in range(0, samples.shape[1], span(samples)):
            store_within(out, (n, i), signs(load_within(samples, (n, i)), thresholds[n]))


@addressable(quantize_signature, _nrt=False)
def quantize(frame: Frame, antenna: int, signal: np.ndarray, noise: np.ndarray) -> bool:
    subcarriers = frame.received.shape[1]
    gain, threshold = 1 / math.sqrt(subcarriers), frame.thresholds[antenna]
    for i in range(0, subcarriers, span(signal)):
        samples = fma(load(signal, i), gain, load(noise, i))
        store_within(frame.received, (antenna, i), signs(samples, threshold))
    return True


@inline
def _margins(r: Vector, signal: Vector, gain: float, offset: complex) -> Vector:
    """u = √(2/N0) · r ⊙ (Ax − τ), from `signal` = √V·Ax and the antenna's `_margin_scale`."""
    return r * fma(signal, gain, full_complex(r, offset))


@inline
def _margin_scale(frame: Frame, antenna: int, noise_var: float) -> tuple[float, complex]:
    sharpness = math.sqrt(2 / noise_var)
    offset = scaled(frame.thresholds[antenna], -sharpness)
    return sharpness / math.sqrt(frame.received.shape[1]), offset


@addressable(rows_signature, _nrt=False)
def score(frame: Frame, first: int, noise_var: float, time: np.ndarray) -> float:
    received, width, curvature = frame.received, span(time), zero_vector(time)
    whole = received.shape[1] // width * width
    for row in range(len(time)):
        antenna = first + row
        gain, offset = _margin_scale(frame, antenna, noise_var)
        ahead = prefetch_plan(frame, antenna)
        for i in range(0, whole, width):
            prefetch_ahead(frame, ahead, i)
            r = load(received, (antenna, i))
            phi, a, b = phi_factors(_margins(r, load(time, (row, i)), gain, offset))
            store(time, (row, i), r * phi)
            curvature = fma(a, b, curvature)
        if whole < received.shape[1]:
            r = load_within(received, (antenna, whole))
            phi, a, b = phi_factors(_margins(r, load(time, (row, whole)), gain, offset))
            store(time, (row, whole), r * phi)
            curvature = fma(a * abs(r), b, curvature)  # r is zero in the padding
    return -total(curvature)


@addressable(rows_signature, _nrt=False)
def curvatures(frame: Frame, first: int, noise_var: float, time: np.ndarray) -> float:
    for row in range(len(time)):
        gain, offset = _margin_scale(frame, first + row, noise_var)
        for i in range(0, frame.received.shape[1], span(time)):
            r = load_within(frame.received, (first + row, i))
            store(time, (row, i), phi_psi(_margins(r, load(time, (row, i)), gain, offset))[1])
    return 0.0


@addressable(rows_signature, _nrt=False)
def log_likelihood(frame: Frame, first: int, noise_var: float, time: np.ndarray) -> float:
    """In float64: a wrong sign at a high SNR costs u²/2, which would overflow float32."""
    result = 0.0
    for row in range(len(time)):
        gain, offset = _margin_scale(frame, first + row, noise_var)
        sums = convert(zero_vector(time), np.float64)
        for i in range(0, frame.received.shape[1], span(time)):
            r = convert(load_within(frame.received, (first + row, i)), sums)
            u = _margins(r, convert(load(time, (row, i)), sums), gain, offset)
            sums = fma(abs(r), log_cdf(u), sums)  # |r| is zero in the padding
        result += total(sums)
    return result


@addressable(rescale_signature, _nrt=False)
def rescale(frame: Frame, affine: np.ndarray) -> float:
    """c = √(πσ_y²/4) undoes the quantizer's shrinkage."""
    for n in range(len(affine)):
        affine[n, 0], affine[n, 1] = 1, 0
    input_var = signal_power(frame) + frame.noise_var + threshold_power(frame)
    return math.sqrt(math.pi * input_var / (4 * frame.received.shape[1]))


@addressable(linearise_signature, _nrt=False)
def linearise(frame: Frame, powers: np.ndarray, gains: np.ndarray, affine: np.ndarray) -> bool:
    for n in range(len(powers)):
        deviation = math.sqrt(powers[n] + frame.noise_var)
        a, b = frame.thresholds[n].real / deviation, frame.thresholds[n].imag / deviation
        mean = -complex(math.erf(a), math.erf(b))
        gain = (math.exp(-a * a) + math.exp(-b * b)) / (math.sqrt(math.pi) * deviation)
        sign_var = max(2 - mean.real**2 - mean.imag**2, _LEAST_SIGN_VARIANCE)
        weight = gain / (sign_var - gain * gain * powers[n]) if powers[n] else 0.0
        gains[n], affine[n, 0], affine[n, 1] = math.sqrt(gain * weight), weight, -weight * mean
    return True


ONE_BIT = {
    "quantize": quantize,
    "score": score,
    "curvatures": curvatures,
    "log_likelihood": log_likelihood,
    "rescale": rescale,
    "linearise": linearise,
}
