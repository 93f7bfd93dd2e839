"""Soft output: bit log-likelihood ratios, for a channel decoder."""

import numpy as np
from numpy.typing import ArrayLike

from .._detectors import DETECTORS, Detector
from .._detectors.batch import Batch, check_batch
from .._errors import suggests_keywords
from .._link.guard_band import active_part
from .._link.modulation import BITS_PER_SYMBOL, check_modulation, levels_per_dimension
from .._runtime.threads import Layout, run_driver, usable_threads
from .._validation.arrays import allocate_result
from .._validation.scalars import check_threads
from ..kernels.drivers.bit_llrs import fill_ratios
from .detect import run_detector

_DOUBLE = np.dtype(np.float64)
# Far beyond certainty, and far enough within float32 for a decoder to add them up.
_LARGEST_RATIO = 1e20


@suggests_keywords
def llr(
    received: ArrayLike,
    response: ArrayLike,
    noise_var: float,
    modulation: str,
    thresholds: ArrayLike | None = None,
    detector: Detector | str = "pqnd",
    *,
    active_subcarriers: int | None = None,
    adc_bits: int | str = 1,
    adc_step: ArrayLike | None = None,
    threads: int | None = None,
) -> np.ndarray:
    """Detect as `detect` does, and return each bit's ln P(0)/P(1): positive means 0.

    Returns:
        (..., K, V_a·log2 M) ratios in the order of `demodulate`, in the response's precision.
        Those of `detector="ep"` are the best calibrated.
    """
    detector = DETECTORS("detector", detector)
    modulation = check_modulation("modulation", modulation)
    threads = check_threads("threads", threads)
    batch = check_batch(
        received,
        response,
        noise_var,
        thresholds,
        threads,
        active_subcarriers,
        adc_bits=adc_bits,
        adc_step=adc_step,
    )
    return detect_softly(batch, modulation, detector, threads)[1]


def detect_softly(
    batch: Batch, modulation: str, detector: Detector, threads: int | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the soft symbols, and their bits' ratios."""
    users, subcarriers = batch.response.shape[-2:]
    shape = (batch.frames, BITS_PER_SYMBOL[modulation] // 2, 2 * users * batch.active)
    planes = allocate_result("response", batch.response, shape, _DOUBLE)
    variances = np.empty((batch.frames, users, subcarriers))
    symbols = run_detector(batch, modulation, detector, threads, 1, variances)[..., 0, :, :]
    if not detector.has_variances:
        # Up to a factor, which the kernel fits, the error's variance is that of MRC.
        responses = batch.response.reshape(-1, *batch.response.shape[-3:])
        for frame, response in zip(variances, responses, strict=True):
            parts = response.view(response.real.dtype)
            power = np.einsum("nkv,nkv->kv", parts, parts).reshape(users, -1, 2).sum(axis=-1)
            np.divide(1, power, out=frame, where=power > 0, dtype=_DOUBLE)

    run_driver(
        fill_ratios,
        _DOUBLE,
        Layout(min(batch.frames, usable_threads(threads))),
        active_part(symbols, batch.active).astype(complex).view(_DOUBLE).reshape(batch.frames, -1),
        active_part(variances, batch.active).reshape(batch.frames, -1).repeat(2, axis=1),
        levels_per_dimension(modulation),
        float(detector.has_variances),
        planes,
    )
    planes.clip(-_LARGEST_RATIO, _LARGEST_RATIO, out=planes)
    by_symbol = planes.reshape(*shape[:2], -1, 2).swapaxes(1, 2)
    return symbols, by_symbol.astype(symbols.real.dtype, order="C").reshape(*batch.shape, users, -1)
