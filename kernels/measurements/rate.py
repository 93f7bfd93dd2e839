"""The sums behind each user's achievable rate.

With z = (1 − 2b)ℓ for a bit b and its ratio ℓ, the loss at a scale s is
ln(1 + e^(−sz)) = s·max(−z, 0) + ln(1 + e^(−s|ℓ|)). The best s is known only once all frames are in,
so the loss is summed at a ladder of scales. Each is twice the last, which squares e^(−s|ℓ|).
"""

import numpy as np

from ..compiler.allocation import empty
from ..compiler.jit import addressable, leaf
from ..constellations.constellation import slice_row
from ..detectors.bit_ratios import call_ratios
from ..parallel.threads_per_frame import FrameThreads
from ..passes.frame import Frame, Output
from ..passes.guard_band import active_subcarrier
from ..simd.elementary import LN2, exp_negative, log
from ..simd.load_store import load, span, store, zero_vector
from ..simd.scratch_rows import blank_scratch, fill
from ..simd.vector import fma, total
from .tally import measurement_signature

# The ladder's top, and a last scale that stands for infinity: the best, if no bit is wrong.
_TOP_SCALE, _LAST_SCALE = 32.0, 1e9
# Each squaring doubles the rounding error, so the exponential is taken afresh this often.
_SQUARINGS = 8
# This many factors of at most 2 share a logarithm, and stay within float32.
_FACTORS = 100
# A term this small counts for nothing, and its square is still a normal number.
_NEGLIGIBLE = 1e-15


@leaf
def _wrong_weight(frame: Frame, sent: np.ndarray, labels: np.ndarray, ratios: np.ndarray) -> float:
    """Σ|ℓ| over one user's ratios that have the wrong sign."""
    constellation, result = frame.constellation, 0.0
    slice_row(constellation, sent, labels)
    for j in range(constellation.bits):
        part, shift = constellation.parts[j], constellation.shifts[j]
        for index in range(frame.active):
            bit = labels[2 * active_subcarrier(frame, index) + part] >> shift & 1
            result += max(ratios[index * constellation.bits + j] * (2.0 * bit - 1), 0.0)
    return result


@leaf
def _add_doubt(
    ratios: np.ndarray, scales: np.ndarray, products: np.ndarray, losses: np.ndarray
) -> None:
    """Add Σ log₂(1 + e^(−s|ℓ|)) at each scale."""
    lanes = span(ratios)
    for start in range(0, len(ratios), _FACTORS * lanes):
        fill(products, 1.0)
        for i in range(start, min(start + _FACTORS * lanes, len(ratios)), lanes):
            size, term = abs(load(ratios, i)), zero_vector(ratios)
            for j in range(len(losses)):
                is_doubled = j % _SQUARINGS and j < len(losses) - 1
                term = term * term if is_doubled else exp_negative(size * scales[j])
                term, product = max(term, _NEGLIGIBLE), load(products, (j, 0))
                store(products, (j, 0), fma(product, term, product))
        for j in range(len(losses)):
            losses[j] += total(log(load(products, (j, 0)))) / LN2


@addressable(measurement_signature)
def rate(
    frame: Frame,
    threads: FrameThreads,
    out: Output,
    sent: np.ndarray,
    ratios_kernel: int,
    sums: np.ndarray,
) -> bool:
    """The first third of the rows are the losses in bits, by rising scale."""
    real, losses = sent.real.dtype, sums[: len(sums) // 3]
    ratios = empty((len(sent), frame.constellation.bits * frame.active), real)
    if not call_ratios(ratios_kernel, (frame, threads, out, ratios)):
        return False
    labels, scales = empty(2 * sent.shape[1], np.int32), empty(len(losses), np.float64)
    scales[-2], scales[-1] = _TOP_SCALE, _LAST_SCALE
    for j in range(len(scales) - 2, 0, -1):
        scales[j - 1] = scales[j] / 2
    padded, products = blank_scratch(1, ratios.shape[1], real), blank_scratch(len(scales), 1, real)
    fill(padded, 1 / _NEGLIGIBLE)  # certain bits, which lose nothing
    for k in range(len(sent)):
        for i in range(ratios.shape[1]):
            padded[0, i] = ratios[k, i]
        _add_doubt(padded[0], scales, products, losses[:, k])
        wrong = _wrong_weight(frame, sent[k], labels, ratios[k])
        for j in range(len(scales)):
            losses[j, k] += scales[j] * wrong / LN2
    return True
