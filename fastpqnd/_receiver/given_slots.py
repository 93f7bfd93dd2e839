"""A user's slots and pilots: checked, and laid out for the estimators."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .._detectors.samples import LARGEST_GAIN, check_samples, check_steps
from .._errors import InputError, subscripted
from .._link.adc import check_adc_bits
from .._link.channels import Channel, StoredChannel, check_channel
from .._link.csi import ChannelEstimator
from .._link.estimate import Heard
from .._link.guard_band import active_part, check_active
from .._link.pilots import Prior, make_estimator, make_prior, prior_basis, warn_of_too_few_pilots
from .._validation.arrays import (
    check_finite,
    check_thresholds,
    complex_type,
    contiguous,
)
from .._validation.scalars import MAX_VARIANCE, check_threads, positive
from ..kernels.estimators.training import Estimator


class Slots(NamedTuple):
    """A user's slots, checked."""

    heard: Heard
    data: np.ndarray  # (F, S, N, V)
    pilots: np.ndarray
    basis: np.ndarray
    channel: Channel
    active: int
    shape: tuple[int, ...]  # the leading axes

    def estimator(self, argument: str, kind: ChannelEstimator) -> tuple[Prior, Estimator]:
        if kind.pilots not in (None, len(self.pilots)):
            advice = f"the array has {len(self.pilots)} pilot symbols; drop `pilots` from this"
            raise InputError(argument, str(kind), advice)
        users, dtype = self.pilots.shape[1], self.pilots.dtype
        prior = make_prior(self.channel, self.basis, np.ones(users), dtype)
        warn_of_too_few_pilots(estimator := make_estimator(kind, prior, self.pilots), self.active)
        return prior, estimator

    def checked(self, result: np.ndarray) -> np.ndarray:
        """With the user's leading axes."""
        if not np.isfinite(result).all():
            advice = "their scale overflows the estimator; give them about unit mean power"
            raise InputError("pilots", self.pilots, advice)
        return result.reshape(*self.shape, *result.shape[1:])


def check_slots(
    received: np.ndarray,
    pilots: np.ndarray,
    noise_var: Any,
    converters: tuple[Any, Any, Any],
    channel: Any,
    active_subcarriers: Any,
    threads: Any,
) -> Slots:
    """`converters` are the thresholds, the resolution and the steps."""
    channel, threads = check_channel("channel", channel), check_threads("threads", threads)
    adc_bits = check_adc_bits("adc_bits", converters[1])
    noise_var = positive(MAX_VARIANCE)("noise_var", noise_var)
    *batch, _, antennas, subcarriers = received.shape
    active, (count, users, _) = check_active(active_subcarriers, subcarriers), pilots.shape
    channel.check_subcarriers(subcarriers)
    dtype, frames = complex_type(received), math.prod(batch)
    check_samples(received := contiguous("received", received, dtype), adc_bits, threads)
    check_finite("pilots", pilots := contiguous("pilots", pilots, dtype), LARGEST_GAIN)
    _check_every_user_sends(pilots, active)
    thresholds, steps = (_by_slot(each, len(batch)) for each in converters[::2])
    thresholds = check_thresholds(thresholds, (*batch, antennas), dtype, LARGEST_GAIN)
    steps = check_steps(steps, adc_bits, (*batch, antennas))
    channel = channel.profile(antennas, users, subcarriers)
    basis = prior_basis(channel, users, subcarriers, active)
    if isinstance(channel, StoredChannel):  # only the shape of its profile is wanted
        basis *= math.sqrt(active) / np.linalg.norm(basis)
    samples = received.reshape(frames, -1, antennas, subcarriers)
    given = (
        np.ascontiguousarray(samples[:, :count]),
        thresholds.reshape(frames, -1),
        steps.reshape(frames, -1),
    )
    heard = Heard(*given, noise_var, adc_bits, threads)
    return Slots(heard, samples[:, count:], pilots, basis, channel, active, tuple(batch))


def _by_slot(values: Any, leading_axes: int) -> Any:
    """Without the axis of 1 that drawn slots have for their symbols."""
    shape: tuple[int, ...] = getattr(values, "shape", ())
    return values[..., 0, :] if len(shape) == leading_axes + 2 and shape[-2] == 1 else values


def check_shapes(received: np.ndarray, pilots: np.ndarray, has_data: bool) -> None:
    if pilots.ndim != 3:
        raise InputError("pilots", pilots, "use shape (pilot symbols, users, subcarriers)")
    (count, _, subcarriers), shape = pilots.shape, [0, 0, 0, *received.shape]
    if shape[-1] != subcarriers or (shape[-3] <= count if has_data else shape[-3] != count):
        advice = (
            f"pilots of shape {pilots.shape} = (pilot symbols, users, subcarriers) need shape "
            f"(..., {count}{' + data symbols' * has_data}, antennas, {subcarriers}); "
            f"{'put the pilots before the data, or ' * has_data}reorder the axes of one of them"
        )
        raise InputError("received", received, advice)


def _check_every_user_sends(pilots: np.ndarray, active: int) -> None:
    sends = active_part(pilots, active).any(axis=(0, 2))
    if not sends.all():
        user = int(sends.argmin())
        advice = f"user {user} sends nothing on the active subcarriers; give it pilots, or drop it"
        raise InputError(subscripted("pilots", (":", user)), 0, advice)
