"""The log-likelihood, and a detector's way up it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._detectors import DETECTORS, Iterative
from .._detectors.batch import check_batch
from .._detectors.samples import LARGEST_GAIN
from .._errors import InputError, suggests_keywords
from .._link.modulation import BITS_PER_SYMBOL
from .._link.taps import Taps
from .._signatures import as_typed
from .._validation.arrays import as_numbers, check_bits, check_finite, contiguous
from .._validation.scalars import check_threads
from .building_blocks import demodulate
from .detection import Detection, log_likelihoods, takes_frames


@as_typed
@dataclass(frozen=True, eq=False)
class Trace:
    """A detector's start and its $T$ iterates, as `trace` returns them.

    Entry 0 is the start, and entry $T$ is what `detect` returns.

    Attributes:
        estimates: `(..., T + 1, K, V)` complex soft symbols, each after its projection.
        log_likelihood: `(..., T + 1)` float64. It is taken at the true `noise_var`, so that
            detectors can be compared.
        ber: `(..., T + 1)` float64, or None if the bits sent were not given.

    Examples:
        >>> import fastpqnd as fp
        >>> frames = fp.Link(antennas=64, users=4, modulation="16qam", snr_db=5).draw(8)
        >>> steps = fp.trace(frames.received, frames.response, frames.noise_var, "16qam",
        ...                  frames.thresholds)
        >>> steps.estimates.shape, steps.log_likelihood.shape, steps.ber
        ((8, 7, 4, 256), (8, 7), None)
    """

    estimates: np.ndarray
    log_likelihood: np.ndarray
    ber: np.ndarray | None


def check_iterative(argument: str, value: Any) -> Iterative:
    detector = DETECTORS(argument, value)
    if not isinstance(detector, Iterative):
        names = ", ".join(cls.name for cls in DETECTORS.classes if issubclass(cls, Iterative))
        raise InputError(argument, value, f"it has no iterations to trace; choose from {names}")
    return detector


@takes_frames
def trace(detection: Detection, *, bits: ArrayLike | None = None) -> Trace:
    """Run an iterative detector as `detect` does, and keep every iterate.

    It takes the arguments of `detect`, and one more.

    Args:
        bits: `(..., K, V_a·log2(M))` bits sent, of 0 and 1. Give them to get each iterate's BER.

    Returns:
        A `Trace`.

    Examples:
        >>> import fastpqnd as fp
        >>> frames = fp.Link(antennas=64, users=4, modulation="16qam", snr_db=5).draw(8)
        >>> steps = fp.trace(frames.received, frames.response, frames.noise_var, "16qam",
        ...                  frames.thresholds, "pqnd:iterations=3", bits=frames.bits)
        >>> steps.ber.mean(axis=0).round(2)
        array([0.06, 0.02, 0.01, 0.01])
    """
    batch, modulation, detector, threads = detection
    iterations = check_iterative("detector", str(detector)).iterations
    if bits is not None:
        shape = (*batch.shape, batch.channel.form.users, batch.active * BITS_PER_SYMBOL[modulation])
        if (bits := check_bits(bits)).shape != shape:
            raise InputError("bits", bits, f"use shape {shape}, as fp.demodulate gives them")

    estimates = detection.run(iterations + 1)[0]
    ber = None
    if bits is not None:
        decided = demodulate(estimates, modulation, active_subcarriers=batch.active)
        ber = (decided != np.expand_dims(bits, -3)).mean(axis=(-2, -1))
    return Trace(estimates, log_likelihoods(batch, estimates, threads), ber)


@suggests_keywords
def log_likelihood(
    estimate: ArrayLike,
    received: ArrayLike,
    response: ArrayLike | Taps,
    noise_var: float,
    thresholds: ArrayLike | None = None,
    *,
    adc_bits: int | str = 1,
    adc_step: ArrayLike | None = None,
    threads: int | None = None,
) -> np.ndarray:
    r"""The log-probability of the received samples, if given symbols were sent.

    With one bit it is a sum over a frame's $2NV$ real signs:

    $$\ell(x) = \sum \ln \Phi\left(\sqrt{2/N_0} \; r \odot (Ax - \tau)\right)$$

    With more, each term is the log of an interval's probability, and for an ideal ADC that of a
    density. The other arguments are those of `detect`.

    Args:
        estimate: `(..., K, V)` complex symbols $x$.

    Returns:
        `(...)` float64: one number for each frame.

    Examples:
        >>> import fastpqnd as fp
        >>> frames = fp.Link(antennas=64, users=4, modulation="16qam", snr_db=5).draw(8)
        >>> rest = frames.received, frames.response, frames.noise_var, frames.thresholds
        >>> fp.log_likelihood(frames.symbols, *rest) > fp.log_likelihood(0 * frames.symbols, *rest)
        array([ True,  True,  True,  True,  True,  True,  True,  True])
    """
    threads = check_threads("threads", threads)
    batch = check_batch(
        received, response, noise_var, thresholds, threads, adc_bits=adc_bits, adc_step=adc_step
    )
    estimate, shape = (
        as_numbers("estimate", estimate),
        (*batch.shape, *batch.channel.form.shape[1:]),
    )
    if estimate.shape != shape:
        raise InputError("estimate", estimate, f"use shape {shape} = (..., users, subcarriers)")
    estimate = contiguous("estimate", estimate, batch.dtype)
    check_finite("estimate", estimate, LARGEST_GAIN)
    return log_likelihoods(batch, estimate[..., None, :, :], threads)[..., 0][()]
