"""Channel estimation on users' own arrays."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError, suggests_keywords
from .._link.channels import Channel
from .._link.csi import ESTIMATORS
from .._link.estimate import Estimate
from .._validation.arrays import (
    as_numbers,
)
from .given_slots import check_shapes, check_slots


@suggests_keywords
def estimate_channel(
    received: ArrayLike,
    pilots: ArrayLike,
    noise_var: float,
    thresholds: ArrayLike | None = None,
    *,
    channel: Channel | str,
    estimator: str = "estimated",
    active_subcarriers: int | None = None,
    adc_bits: int | str = 1,
    adc_step: ArrayLike | None = None,
    threads: int | None = None,
) -> np.ndarray:
    r"""Estimate the response from $P$ OFDM symbols of known pilots, seen through the converters.

    Each antenna is estimated by itself. The prior is Gaussian, with the delay profile of `channel`
    at unit power. To learn from the data too, use `detect_slot`.

    Args:
        received: `(..., P, N, V)` complex time samples without the cyclic prefixes, as `quantize`
            gives them.
        pilots: `(P, K, V)` complex symbols that the users sent, in FFT order. $P = 2K$ is
            customary.
        noise_var: $N_0$, for a channel of unit mean power.
        thresholds: `(N,)` or `(..., N)` complex, the same for all $P$ symbols, or None for zero.
        channel: The delay profile to assume. If you know only that it lasts 16 samples, use
            `"uniform:taps=16"`.
        estimator: `"estimated"` for the posterior mean $E[\Lambda \mid r]$, or `"bussgang"` for the
            linear MMSE estimate.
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
    kind = ESTIMATORS("estimator", estimator)
    if kind.needs_slot:
        advice = "that needs the data too; call fp.detect_slot, or use estimated or bussgang"
        raise InputError("estimator", estimator, advice)
    received, pilots = as_numbers("received", received), as_numbers("pilots", pilots)
    check_shapes(received, pilots, has_data=False)
    converters = thresholds, adc_bits, adc_step
    slots = check_slots(
        received, pilots, noise_var, converters, channel, active_subcarriers, threads
    )
    response = Estimate(
        kind, slots.estimator("estimator", kind)[1], slots.heard, slots.active
    ).response
    return slots.checked(response)
