"""Soft output: bit log-likelihood ratios, for a channel decoder."""

import numpy as np
from numpy.typing import ArrayLike

from .._detectors import DETECTORS, Detector
from .._detectors.batch import Batch, check_batch
from .._errors import suggests_keywords
from .._link.modulation import BITS_PER_SYMBOL, check_modulation, levels_per_dimension
from .._link.taps import Taps
from .._runtime.memory_budget import scratch_bytes
from .._runtime.threads import run_driver
from .._validation.arrays import allocate_result
from .._validation.scalars import check_threads
from ..kernels.detectors.bit_ratios import bit_ratios
from ..kernels.drivers.bit_llrs import fill_ratios
from .detect import run_detector


@suggests_keywords
def llr(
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
    r"""Detect as `detect` does, and return each bit's ln P(0)/P(1): positive means 0.

    A soft symbol $e$ is taken as $g\,(x + n)$, with a Gaussian error $n$ of variance $\sigma^2$:

    $$L = \ln \frac{\sum_{x:\,b=0} e^{-|e/g - x|^2/\sigma^2}}
                   {\sum_{x:\,b=1} e^{-|e/g - x|^2/\sigma^2}}.$$

    The gain $g$ and the size of $\sigma^2$ are fitted to each user in each frame, so the ratios
    of every detector are ready for a decoder. The arguments are those of `detect`.

    Returns:
        (..., K, V_a·log2 M) ratios in the order of `demodulate`, in the response's precision.

    Examples:
        >>> import fastpqnd as fp
        >>> frames = fp.Link(modulation="16qam", snr_db=10).draw()
        >>> ratios = fp.llr(frames.received, frames.response, frames.noise_var, "16qam",
        ...                 frames.thresholds)
        >>> print(ratios.shape, ((ratios < 0) == frames.bits).all())
        (1, 2, 1024) True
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
    (_, users, subcarriers), dtype, calls = batch.channel.form.shape, batch.dtype, detector.calls()
    shape = (batch.frames, users, batch.active * BITS_PER_SYMBOL[modulation])
    ratios = allocate_result("response", batch.channel.gains, shape, np.finfo(dtype).dtype)
    variances = np.empty((batch.frames, users * detector.has_variances, subcarriers))
    symbols = run_detector(batch, modulation, detector, threads, 1, variances)
    scratch = scratch_bytes(users, subcarriers, dtype)
    layout = batch.layout(threads, calls, scratch, "use fewer users or subcarriers")
    run_driver(
        fill_ratios,
        dtype,
        layout,
        *batch.driver_arguments(layout, levels_per_dimension(modulation), calls),
        bit_ratios[dtype].address,
        symbols.reshape(batch.frames, 1, users, subcarriers),
        variances,
        ratios,
    )
    return symbols[..., 0, :, :], ratios.reshape(*batch.shape, users, -1)
