"""Detection on users' own arrays."""

import numpy as np
from numpy.typing import ArrayLike

from .._detectors import DETECTORS, Detector
from .._detectors.batch import Batch, check_batch
from .._errors import InputError, subscripted, suggests_keywords
from .._link.guard_band import active_part, guard_band
from .._link.modulation import check_modulation, levels_per_dimension
from .._runtime.thread_plan import Workload
from .._runtime.threads import run_driver
from .._validation.arrays import allocate_result
from .._validation.scalars import LEAST_POWER, check_threads
from ..kernels.drivers.frame_loops import detect_frames


@suggests_keywords
def detect(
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
    """Estimate the symbols sent in one frame or a batch.

    Args:
        received: (..., N, V) time samples as `quantize` gives them, without the cyclic prefix.
            With one bit they are ±1±1j.
        response: (..., N, K, V) frequency responses in FFT order, of about unit mean power.
            complex64 runs in float32, and complex128 in float64.
        noise_var: N0, the variance of each complex noise sample.
        modulation: `"qpsk"`, `"16qam"`, and so on to `"4096qam"`.
        thresholds: (N,) or (..., N) complex thresholds, or None for zero.
        detector: an object such as `PQND(iterations=10)`, or its text form.
        active_subcarriers: how many subcarriers nearest DC carry symbols; None for all.
        adc_bits: the converters' resolution: 1 to 12, or `"ideal"`.
        adc_step: Δ, the width of one level, in the units of the thresholds: a number, (N,) or
            (..., N). Two bits or more need it.
        threads: the most threads to use; None for every core. No result depends on it.

    Returns:
        (..., K, V) soft symbols, in the response's precision. Inactive subcarriers hold zero.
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
    response, dtype = batch.response, batch.response.dtype
    antennas, users, subcarriers = response.shape[-3:]
    detector.check_size(antennas, users)
    shape = (iterates, users, subcarriers)
    estimates = allocate_result("response", response, (batch.frames, *shape), dtype)
    scratch = detector.scratch_bytes(antennas, users, subcarriers, dtype)
    work = Workload(batch.frames, response.shape[-3:], dtype, scratch, splits=detector.splits)
    fix = f"use fewer users or subcarriers with {detector.name}"
    layout = work.layout(threads, "response", response, fix)
    _check_every_user_is_heard(response, batch.active)
    detector.check_response(batch, threads)

    settings = detector.kernel_settings(antennas, users, batch.noise_var, batch.adc_bits)
    arguments = (
        detector.kernel()[dtype].address,
        np.array(settings, np.float64),
        batch.stack(levels_per_dimension(modulation), detector.calls()),
        estimates,
        np.empty((batch.frames, 0, 0)) if variances is None else variances,
    )
    with detector.running():
        run_driver(detect_frames, dtype, layout, *arguments)
    if not np.isfinite(estimates).all():
        advice = "its scale overflows the detector; give each user about unit mean power"
        raise InputError("response", response, advice)
    return estimates.reshape(*batch.shape, *shape)


def _check_every_user_is_heard(response: np.ndarray, active: int) -> None:
    # One antenna nearly always settles it, which spares a pass over the whole response.
    if np.abs(active_part(response[..., 0, :, :], active)).min() ** 2 >= LEAST_POWER:
        return
    for frame in np.ndindex(response.shape[:-3]):
        power = np.square(np.abs(response[frame])).sum(axis=0)
        power[:, guard_band(active, power.shape[1])] = np.inf
        if power.min() < LEAST_POWER:
            user, subcarrier = np.unravel_index(power.argmin(), power.shape)
            raise InputError(
                subscripted("response", (*frame, ":", user, subcarrier)),
                np.abs(response[frame][:, user, subcarrier]).max(),
                f"user {user}'s channel is zero (or below {LEAST_POWER:g} in power) on subcarrier "
                f"{subcarrier}, so nothing can be detected there; drop that user, supply a gain "
                "or, for a guard band, set active_subcarriers",
            )
