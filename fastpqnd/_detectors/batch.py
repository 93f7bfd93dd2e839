"""A user's frames: checked, and laid out for the kernels."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._link.adc import AdcBits, check_adc_bits
from .._link.guard_band import check_active
from .._link.kernel_frames import FrameArrays, adc_bytes, aligned, read_only
from .._runtime.threads import Layout
from .._validation.arrays import (
    as_numbers,
    check_thresholds,
    contiguous,
)
from .._validation.scalars import MAX_VARIANCE, positive
from ..kernels.drivers.given_frames import Jobs
from ..kernels.passes.channel_memo import memo_length
from ..kernels.passes.frame_stack import FrameStack
from .given_channel import GivenChannel, check_given_channel
from .samples import LARGEST_GAIN, check_samples, check_steps


@dataclass(frozen=True)
class Batch:
    """Contiguous arrays of one complex type. All but the channel have the batch's leading axes."""

    received: np.ndarray
    channel: GivenChannel
    thresholds: np.ndarray
    noise_var: float
    active: int  # V_a
    adc_bits: AdcBits
    steps: np.ndarray  # (..., N) float64, or (..., 0) if the ADC has none
    shape: tuple[int, ...]  # the leading axes
    frames: int

    @property
    def dtype(self) -> np.dtype:
        return self.received.dtype

    def _memo_length(self, calls: frozenset[str]) -> int:
        is_shared = math.prod(self.channel.shape) < self.frames
        return memo_length(*self.channel.form.shape) if is_shared and "gram" in calls else 0

    def layout(
        self,
        threads: int | None,
        calls: frozenset[str],
        scratch: int,
        fix: str,
        splits: bool = True,
    ) -> Layout:
        """How to run a driver whose kernels make these calls, and need that much scratch."""
        form = self.channel.form
        packed = form.antennas * form.users * form.bins * self.channel.has_taps
        held = packed * self.dtype.itemsize + 8 * self._memo_length(calls)
        scratch += adc_bytes(self.adc_bits, form)
        work = form.workload(self.frames, self.dtype, scratch, held, splits)
        return work.layout(threads, "response", self.channel.gains, fix)

    def driver_arguments(
        self, layout: Layout, side: int, calls: frozenset[str]
    ) -> tuple[FrameStack, Jobs]:
        form, dtype = self.channel.form, self.dtype
        gains = self.channel.gains.reshape(-1, *self.channel.gains.shape[-3:])
        if self.channel.has_taps:
            packed = aligned((layout.workers, form.antennas, form.users, form.bins), dtype)
            response, taps = packed, gains
        else:
            response, taps, calls = gains, np.empty((len(gains), 0, 0, 0), dtype), calls - {"pack"}
        arrays = FrameArrays(
            self.received.reshape(-1, form.antennas, form.subcarriers),
            self.thresholds.reshape(-1, form.antennas),
            form,
            response,
            taps,
            self.adc_bits,
            self.steps.reshape(self.frames, -1),
        )
        order = channels = np.arange(len(gains), dtype=np.int64)
        if len(gains) < self.frames:
            channels = np.broadcast_to(channels.reshape(self.channel.shape), self.shape).ravel()
            order = np.argsort(channels, kind="stable").astype(np.int64)
            channels = channels[order]
        memos = np.empty((layout.workers, self._memo_length(calls)))
        jobs = Jobs(read_only(order), read_only(channels), memos)
        return arrays.stack(self.noise_var, side, self.active, calls), jobs


def check_batch(
    received: Any,
    response: Any,
    noise_var: Any,
    thresholds: Any,
    threads: int | None,
    active_subcarriers: Any = None,
    *,
    adc_bits: Any = 1,
    adc_step: Any = None,
) -> Batch:
    adc_bits = check_adc_bits("adc_bits", adc_bits)
    noise_var = positive(MAX_VARIANCE)("noise_var", noise_var)
    received = as_numbers("received", received)
    channel = check_given_channel(response, received, threads)
    active, dtype = check_active(active_subcarriers, channel.subcarriers), channel.gains.dtype
    check_samples(received := contiguous("received", received, dtype), adc_bits, threads)
    if received.shape[:-2] != channel.shape:
        shape = np.broadcast_shapes(received.shape, (*channel.shape, 1, 1))
        received = contiguous("received", np.broadcast_to(received, shape), dtype)
    thresholds = check_thresholds(thresholds, received.shape[:-1], dtype, LARGEST_GAIN)
    steps = check_steps(adc_step, adc_bits, received.shape[:-1])
    sizes = received.shape[:-2], math.prod(received.shape[:-2])
    return Batch(received, channel, thresholds, noise_var, active, adc_bits, steps, *sizes)
