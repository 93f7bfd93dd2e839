"""The ideal ADC, which passes y − τ on as it is. Then s = (y − Ax)/σ and ψ = −1.

That score is linear in x, so Aᴴs = (Aᴴy − ΛᴴΛx)/σ. `direct_slopes` forms Aᴴy once, and then
no iteration goes back to the time domain. With few users, none goes back to the antennas either.
"""

import math

import numpy as np

from ..compiler.allocation import empty
from ..compiler.jit import addressable, inline, kernel, leaf
from ..numerics.gram import multiply_gram
from ..parallel.threads_per_frame import FrameThreads
from ..passes.adc import (
    direct_signature,
    linearise_signature,
    quantize_signature,
    rescale_signature,
    rows_signature,
)
from ..passes.antenna_groups import workspace
from ..passes.antenna_passes import correlate
from ..passes.channel_operator import gram_matrix, prefetch_ahead, prefetch_plan
from ..passes.frame import Frame, frame_shape
from ..passes.round_trip import has_round_trip, round_trip
from ..passes.sample_messages import Feedback, remember_scores, subtract_feedback
from ..simd.casts import by_precision
from ..simd.complex_lanes import full_complex
from ..simd.load_store import load, load_within, span, store, store_within
from ..simd.scratch_rows import blank_scratch, clear, fill, mix, set_scaled
from ..simd.vector import Vector, fma

# With more users, forming ΛᴴΛ costs more than PQND's six round trips through the response.
_MOST_GRAM_USERS = 6


@addressable(quantize_signature, _nrt=False)
def quantize(frame: Frame, antenna: int, signal: np.ndarray, noise: np.ndarray) -> bool:
    subcarriers = frame.received.shape[1]
    gain, threshold = 1 / math.sqrt(subcarriers), frame.thresholds[antenna]
    for i in range(0, subcarriers, span(signal)):
        samples = fma(load(signal, i), gain, load(noise, i))
        store_within(frame.received, (antenna, i), samples - full_complex(samples, threshold))
    return True


@inline
def _residuals(r: Vector, threshold: complex, signal: Vector, gain: float) -> Vector:
    """y − Ax, from `signal` = √V·Ax and `gain` = 1/√V."""
    return fma(signal, -gain, r + full_complex(r, threshold))


@addressable(rows_signature, _nrt=False)
def score(frame: Frame, first: int, noise_var: float, time: np.ndarray) -> float:
    subcarriers, sharpness = frame.received.shape[1], math.sqrt(2 / noise_var)
    gain = 1 / math.sqrt(subcarriers)
    for row in range(len(time)):
        threshold, ahead = frame.thresholds[first + row], prefetch_plan(frame, first + row)
        for i in range(0, subcarriers, span(time)):
            prefetch_ahead(frame, ahead, i)
            r = load_within(frame.received, (first + row, i))
            store(time, (row, i), _residuals(r, threshold, load(time, (row, i)), gain) * sharpness)
    return -2.0 * len(time) * subcarriers


@addressable(rows_signature, _nrt=False)
def curvatures(frame: Frame, first: int, noise_var: float, time: np.ndarray) -> float:
    fill(time, -1.0)
    return 0.0


@addressable(rows_signature, _nrt=False)
def log_likelihood(frame: Frame, first: int, noise_var: float, time: np.ndarray) -> float:
    """The log of a density: −‖y − Ax‖²/N0, and −ln(πN0) for each sample."""
    subcarriers, squares = frame.received.shape[1], 0.0
    gain = 1 / math.sqrt(subcarriers)
    for row in range(len(time)):
        threshold = np.complex128(frame.thresholds[first + row])
        for i in range(subcarriers):
            residual = frame.received[first + row, i] + threshold - time[row, i] * gain
            squares += residual.real**2 + residual.imag**2
    return -squares / noise_var - len(time) * subcarriers * math.log(math.pi * noise_var)


@leaf
def _undo_thresholds(frame: Frame, affine: np.ndarray) -> None:
    for n in range(len(affine)):
        affine[n, 0], affine[n, 1] = 1, frame.thresholds[n]


@addressable(rescale_signature, _nrt=False)
def rescale(frame: Frame, affine: np.ndarray) -> float:
    _undo_thresholds(frame, affine)
    return 1 / math.sqrt(frame.received.shape[1])


@addressable(linearise_signature, _nrt=False)
def linearise(frame: Frame, powers: np.ndarray, gains: np.ndarray, affine: np.ndarray) -> bool:
    """The gain is 1, and the distortion is the noise, or else what rounding adds."""
    for n in range(len(powers)):
        rounding = powers[n] * by_precision(frame.received, 1e-12, 1e-24)
        weight = 1 / max(frame.noise_var, rounding) if powers[n] else 0.0
        gains[n], affine[n, 0], affine[n, 1] = (
            math.sqrt(weight),
            weight,
            weight * frame.thresholds[n],
        )
    return True


@kernel
def _summarise(frame: Frame, threads: FrameThreads, matched: np.ndarray, gram: np.ndarray) -> None:
    """Fill scratch with √V·Aᴴy, and with ΛᴴΛ if there are rows for it."""
    antennas, users, subcarriers = frame_shape(frame)
    work, affine = workspace(frame, threads), empty((antennas, 2), np.complex128)
    sums = blank_scratch(2 * users, subcarriers, frame.received.dtype)
    _undo_thresholds(frame, affine)
    correlate(frame, work, affine, sums)
    set_scaled(matched, 1.0, sums[:users])
    if len(gram):
        set_scaled(gram, 1.0, gram_matrix(frame, work))


@addressable(direct_signature)
def direct_slopes(
    frame: Frame,
    threads: FrameThreads,
    summary: np.ndarray,
    x: np.ndarray,
    noise_var: float,
    feedback: Feedback,
    gradient: np.ndarray,
) -> bool:
    """Messages are linear too, so the feedback's memory holds √V·Aᴴm, in a row for each user."""
    antennas, users, subcarriers = frame_shape(frame)
    by_gram = not has_round_trip(frame) or (users <= _MOST_GRAM_USERS and users**2 < antennas)
    rows, gram = summary[1 : 1 + 3 * users], summary[1 + 3 * users : len(summary) * by_gram]
    matched, wide, product = rows[:users], rows[users : 2 * users], rows[2 * users :]
    if summary[0, 0] == 0:
        clear(rows)
        _summarise(frame, threads, matched, gram)
        summary[0, 0] = 1
    if by_gram:
        set_scaled(wide, 1.0, x)
        multiply_gram(gram, wide, product)
        set_scaled(gradient, subcarriers, product[:, : x.shape[1]])
    else:
        round_trip(frame, workspace(frame, threads), x, gradient)
        set_scaled(gradient, subcarriers, gradient)
    remembered = users if len(feedback.memory.parts) else 0
    for k in range(remembered):
        subtract_feedback(feedback, k, gradient[k])
    set_scaled(product, -1 / math.sqrt(subcarriers), gradient)
    mix(product, 1.0, product, 1.0, matched)
    set_scaled(gradient, math.sqrt(2 / noise_var), product[:, : x.shape[1]])
    for k in range(remembered):
        remember_scores(feedback, k, gradient[k])
    return True


UNQUANTIZED = {
    "quantize": quantize,
    "score": score,
    "curvatures": curvatures,
    "log_likelihood": log_likelihood,
    "rescale": rescale,
    "linearise": linearise,
    "direct_slopes": direct_slopes,
}
