"""Detection on users' own arrays."""

import math

import numpy as np
from numpy.typing import ArrayLike

from . import _threads
from ._arrays import (
    allocate_result,
    as_numbers,
    check_finite,
    check_signs,
    check_thresholds,
    complex_type,
    contiguous,
)
from ._checks import MAX_VARIANCE, check_threads, positive
from ._detectors import DETECTORS, Detector
from ._errors import InputError, suggests_keywords
from ._memory import require_memory
from ._modulation import check_modulation, levels_per_dimension
from ._plans import plans_for
from .kernels.drivers import detect_frames

# Between these, |Λ|² and its sums stay within float32's normal range.
_LARGEST_GAIN = 1e12
_LEAST_POWER = 1e-30


@suggests_keywords
def detect(
    received: ArrayLike,
    response: ArrayLike,
    noise_var: float,
    modulation: str,
    thresholds: ArrayLike | None = None,
    detector: Detector | str = "pqnd",
    *,
    threads: int | None = None,
) -> np.ndarray:
    """Estimate the symbols sent in one frame or a batch.

    Args:
        received: (..., N, V) time samples of ±1±1j, without the cyclic prefix.
        response: (..., N, K, V) frequency responses in FFT order, of about unit mean power.
            complex64 runs in float32, and complex128 in float64.
        noise_var: N0, the variance of each complex noise sample.
        modulation: `"qpsk"`, `"16qam"`, and so on to `"4096qam"`.
        thresholds: (N,) or (..., N) complex thresholds, or None for zero.
        detector: an object such as `PQND(iterations=10)`, or its text form.
        threads: the most threads to spread a batch's frames over; None for every core.

    Returns:
        (..., K, V) soft symbols, in the response's precision.
    """
    detector = DETECTORS("detector", detector)
    side = levels_per_dimension(check_modulation("modulation", modulation))
    noise_var = positive(MAX_VARIANCE)("noise_var", noise_var)
    threads = check_threads("threads", threads)
    received, response = as_numbers("received", received), as_numbers("response", response)
    _check_shapes(received, response)
    *batch, antennas, users, subcarriers = response.shape
    detector._check_size(antennas, users)

    dtype, frames = complex_type(response), math.prod(batch)
    response = contiguous("response", response, dtype)
    received = contiguous("received", received, dtype)
    thresholds = check_thresholds(thresholds, (*batch, antennas), dtype, _LARGEST_GAIN)
    estimates = allocate_result("response", response, (frames, users, subcarriers), dtype)
    workers = require_memory(
        detector._scratch_bytes(users, subcarriers, dtype),
        "response",
        response,
        f"use fewer users or subcarriers with {detector}",
        copies=_threads.count_workers(threads, frames),
    )
    check_signs("received", received)
    peak = check_finite("response", response, _LARGEST_GAIN)
    _check_every_user_is_heard(response)
    detector._check_response(response, peak)

    _threads.run(
        detect_frames,
        dtype,
        workers,
        detector._kernel()[dtype].address,
        np.array(detector._kernel_settings(antennas, users, noise_var), np.float64),
        plans_for(subcarriers, dtype),
        received.reshape(frames, antennas, subcarriers),
        response.reshape(frames, antennas, users, subcarriers),
        thresholds.reshape(frames, antennas),
        noise_var,
        side,
        estimates,
    )
    if not np.isfinite(estimates).all():
        advice = "its scale overflows the detector; give each user about unit mean power"
        raise InputError("response", response, advice)
    return estimates.reshape(*batch, users, subcarriers)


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


def _check_every_user_is_heard(response: np.ndarray) -> None:
    # One antenna nearly always settles it, which spares a pass over the whole response.
    if np.abs(response[..., 0, :, :]).min() ** 2 >= _LEAST_POWER:
        return
    for frame in np.ndindex(response.shape[:-3]):
        power = np.square(np.abs(response[frame])).sum(axis=0)
        if power.min() < _LEAST_POWER:
            user, subcarrier = np.unravel_index(power.argmin(), power.shape)
            raise InputError(
                f"response[{', '.join(map(str, (*frame, ':', user, subcarrier)))}]",
                np.abs(response[frame][:, user, subcarrier]).max(),
                f"user {user}'s channel is zero (or below {_LEAST_POWER:g} in power) on subcarrier "
                f"{subcarrier}, so nothing can be detected there; drop that user, or supply a gain",
            )
