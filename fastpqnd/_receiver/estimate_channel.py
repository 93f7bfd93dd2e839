"""Channel estimation on users' own arrays."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .._detectors.samples import LARGEST_GAIN, check_samples, check_steps
from .._errors import InputError, subscripted, suggests_keywords
from .._link.adc import check_adc_bits
from .._link.channels import Channel, StoredChannel, check_channel
from .._link.guard_band import active_part, check_active
from .._link.kernel_frames import TO_ESTIMATE, adc_record
from .._link.pilots import make_estimator, prior_basis
from .._validation.array_scans import scan
from .._validation.arrays import (
    allocate_result,
    as_numbers,
    check_finite,
    check_thresholds,
    complex_type,
    contiguous,
)
from .._validation.scalars import MAX_VARIANCE, check_threads, positive
from ..kernels.detectors.channel_estimate import fill_estimate

# Estimating takes about as long as this many plain scans of the samples.
_COST_IN_SCANS = 500


@suggests_keywords
def estimate_channel(
    received: ArrayLike,
    pilots: ArrayLike,
    noise_var: float,
    thresholds: ArrayLike | None = None,
    *,
    channel: Channel | str,
    active_subcarriers: int | None = None,
    adc_bits: int | str = 1,
    adc_step: ArrayLike | None = None,
    threads: int | None = None,
) -> np.ndarray:
    r"""Estimate the response from $P$ OFDM symbols of known pilots, seen through the converters.

    Each antenna's estimate is the posterior mean $E[\Lambda \mid r]$, found by expectation
    propagation. The prior is Gaussian, with the delay profile of `channel` at unit power.

    Args:
        received: `(..., P, N, V)` complex time samples without the cyclic prefixes, as `quantize`
            gives them.
        pilots: `(P, K, V)` complex symbols that the users sent, in FFT order. $P = 2K$ is
            customary.
        noise_var: $N_0$, for a channel of unit mean power.
        thresholds: `(N,)` or `(..., N)` complex, the same for all $P$ symbols, or None for zero.
        channel: The delay profile to assume. If you know only that it lasts 16 samples, use
            `"uniform:taps=16"`.
        active_subcarriers: As in `detect`.
        adc_bits: As in `detect`.
        adc_step: As in `detect`, and the same for all $P$ symbols.
        threads: As in `detect`.

    Returns:
        `(..., N, K, V)` complex responses for `detect`, in the precision of `received`. A guard
            band holds zeros.

    Examples:
        >>> import fastpqnd as fp
        >>> import numpy as np
        >>> true = fp.Link(antennas=32, users=2, subcarriers=64).draw().response[0]
        >>> rng = np.random.default_rng(0)
        >>> pilots = fp.modulate(rng.integers(2, size=(4, 2, 128)), "qpsk")
        >>> samples = np.fft.ifft(np.einsum("nkv,pkv->pnv", true, pilots), norm="ortho")
        >>> noise = rng.normal(scale=np.sqrt(0.1 / 2), size=(4, 32, 64, 2)) @ [1, 1j]
        >>> received = fp.quantize(samples + noise).astype(np.complex64)
        >>> estimate = fp.estimate_channel(received, pilots, 0.1, channel="sds")
        >>> print(f"{np.mean(abs(estimate - true) ** 2):.2f}")
        0.02
    """
    channel, threads = check_channel("channel", channel), check_threads("threads", threads)
    adc_bits = check_adc_bits("adc_bits", adc_bits)
    noise_var = positive(MAX_VARIANCE)("noise_var", noise_var)
    received, pilots = as_numbers("received", received), as_numbers("pilots", pilots)
    _check_shapes(received, pilots)
    *batch, count, antennas, subcarriers = received.shape
    active, users = check_active(active_subcarriers, subcarriers), pilots.shape[1]
    channel.check_subcarriers(subcarriers)
    dtype = complex_type(received)
    check_samples(received := contiguous("received", received, dtype), adc_bits, threads)
    check_finite("pilots", pilots := contiguous("pilots", pilots, dtype), LARGEST_GAIN)
    _check_every_user_sends(pilots, active)
    thresholds = check_thresholds(thresholds, (*batch, antennas), dtype, LARGEST_GAIN)
    steps = check_steps(adc_step, adc_bits, (*batch, antennas))
    channel = channel.profile(antennas, users, subcarriers)
    basis = prior_basis(channel, users, subcarriers, active)
    if isinstance(channel, StoredChannel):  # only the shape of its profile is wanted
        basis *= math.sqrt(active) / np.linalg.norm(basis)
    estimator = make_estimator(pilots, basis)

    frames = math.prod(batch)
    response = allocate_result("received", received, (frames, antennas, users, subcarriers), dtype)
    samples = received.reshape(frames, count, antennas, -1)
    offsets, steps = thresholds.reshape(frames, -1), steps.reshape(frames, -1)
    kernel, adc = fill_estimate[dtype], adc_record(adc_bits, dtype, TO_ESTIMATE)

    def fill(rows: range) -> None:
        for i in range(rows.start // antennas, -(-rows.stop // antennas)):
            start, stop = max(rows.start - i * antennas, 0), rows.stop - i * antennas
            out = response[i, start:stop]
            kernel(estimator, adc, samples[i], offsets[i], steps[i], noise_var, start, out)

    scan(fill, range(frames * antennas), _COST_IN_SCANS * received.nbytes, threads)
    if not np.isfinite(response).all():
        advice = "their scale overflows the estimator; give them about unit mean power"
        raise InputError("pilots", pilots, advice)
    return response.reshape(*batch, antennas, users, subcarriers)


def _check_shapes(received: np.ndarray, pilots: np.ndarray) -> None:
    if pilots.ndim != 3:
        raise InputError("pilots", pilots, "use shape (pilot symbols, users, subcarriers)")
    count, _, subcarriers = pilots.shape
    if received.ndim < 3 or received.shape[-3::2] != (count, subcarriers):
        advice = (
            f"pilots of shape {pilots.shape} = (pilot symbols, users, subcarriers) need shape "
            f"(..., {count}, antennas, {subcarriers}); reorder the axes of one of them"
        )
        raise InputError("received", received, advice)


def _check_every_user_sends(pilots: np.ndarray, active: int) -> None:
    sends = active_part(pilots, active).any(axis=(0, 2))
    if not sends.all():
        user = int(sends.argmin())
        advice = f"user {user} sends nothing on the active subcarriers; give it pilots, or drop it"
        raise InputError(subscripted("pilots", (":", user)), 0, advice)
