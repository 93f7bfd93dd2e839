"""Detection on users' own arrays."""

import numpy as np
from numpy.typing import ArrayLike

from .._detectors import DETECTORS, Detector
from .._detectors.batch import Batch, check_batch
from .._errors import InputError, suggests_keywords
from .._link.modulation import check_modulation, levels_per_dimension
from .._link.taps import Taps
from .._runtime.abandonable import abandonable_kernels
from .._runtime.threads import run_driver
from .._validation.arrays import allocate_result
from .._validation.scalars import check_threads
from ..kernels.drivers.detect_frames import detect_frames

# Roughly. A longer run is worth a helper thread, so that Ctrl-C need not wait for it.
_PRODUCTS_IN_A_SECOND = 2**31


@suggests_keywords
def detect(
    received: ArrayLike,
    response: ArrayLike | Taps,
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
    r"""Estimate the symbols sent in one frame or a batch.

    The detectors assume $r = Q(Ax + w - \tau)$, with symbols of unit power, a unitary DFT, and a
    response of about unit mean power. If your channel includes a path gain $g$, divide `noise_var`
    by $g$, and the response, the thresholds and any steps or ideal samples by $\sqrt{g}$.

    Lists and arrays of any layout work, and are never modified. C-ordered arrays of the working
    dtype spare a copy.

    Args:
        received: `(..., N, V)` complex time samples without the cyclic prefix, as `quantize` gives
            them. With one bit they are ±1±1j.
        response: `(..., N, K, V)` frequency responses in FFT order, as from `np.fft.fft(taps, V)`.
            Or `Taps(h)`, which is faster with many users. complex64 and float32 run in float32, and
            all else in float64. The leading axes broadcast with those of `received`, so that many
            symbols can share one channel.
        noise_var: $N_0$, the variance of a complex noise sample. It is positive.
        modulation: `"qpsk"`, `"16qam"`, and so on to `"4096qam"`.
        thresholds: `(N,)` or `(..., N)` complex thresholds, or None for zero.
        detector: An object such as `PQND(iterations=10)`, or its text form.
        active_subcarriers: How many subcarriers nearest DC carry symbols. None for all.
        adc_bits: The converters' resolution: 1 to 12, or `"ideal"`.
        adc_step: $\Delta$, the width of one level, in the units of the thresholds: a number, `(N,)`
            or `(..., N)`. Two bits or more need it.
        threads: The most threads to use. None for every core. No result depends on it.

    Returns:
        `(..., K, V)` complex soft symbols, in the response's precision. A guard band holds zeros.

    Examples:
        >>> import fastpqnd as fp
        >>> frames = fp.Link(antennas=64, users=4, modulation="16qam", snr_db=5).draw(8)
        >>> x = fp.detect(frames.received, frames.response, frames.noise_var, "16qam",
        ...               frames.thresholds)
        >>> print(x.shape, f"{(fp.demodulate(x, '16qam') != frames.bits).mean():.3f}")
        (8, 4, 256) 0.005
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
    return run_detector(batch, modulation, detector, threads, iterates=1)[..., 0, :, :]


def run_detector(
    batch: Batch,
    modulation: str,
    detector: Detector,
    threads: int | None,
    iterates: int,
    variances: np.ndarray | None = None,
) -> np.ndarray:
    """Return the detector's last `iterates` estimates, as (..., iterates, K, V).

    A detector that knows the variances of its result fills `variances` (frames, K, V).
    """
    response, dtype, calls = batch.channel.gains, batch.dtype, detector.calls()
    antennas, users, subcarriers = batch.channel.form.shape
    detector.check_size(antennas, users)
    shape = (iterates, users, subcarriers)
    estimates = allocate_result("response", response, (batch.frames, *shape), dtype)
    scratch = detector.scratch_bytes(antennas, users, subcarriers, dtype)
    fix = f"use fewer users or subcarriers with {detector.name}"
    layout = batch.layout(threads, calls, scratch, fix, detector.splits)
    batch.channel.check_every_user_is_heard(batch.active)
    detector.check_response(batch, threads)

    settings = detector.kernel_settings(antennas, users, batch.noise_var, batch.adc_bits)
    arguments = (
        *batch.driver_arguments(layout, levels_per_dimension(modulation), calls),
        detector.kernel()[dtype].address,
        np.array(settings, np.float64),
        estimates,
        np.empty((batch.frames, 0, 0)) if variances is None else variances,
    )
    products = batch.frames * antennas * users * subcarriers * getattr(detector, "iterations", 1)
    with detector.running(), abandonable_kernels(products > _PRODUCTS_IN_A_SECOND):
        run_driver(detect_frames, dtype, layout, *arguments)
    if not np.isfinite(estimates).all():
        advice = "its scale overflows the detector; give each user about unit mean power"
        raise InputError("response", response, advice)
    return estimates.reshape(*batch.shape, *shape)
