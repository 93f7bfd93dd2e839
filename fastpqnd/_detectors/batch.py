"""A user's frames: checked, and laid out for the kernels."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._link.adc import AdcBits, check_adc_bits
from .._link.channel_form import STACKS
from .._link.guard_band import check_active
from .._link.kernel_frames import FrameArrays, adc_bytes, aligned, most_stacked, read_only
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
from ..kernels.passes.stacks import LEAST_STACKED
from .given_channel import GivenChannel, check_given_channel
from .samples import LARGEST_GAIN, check_samples, check_steps


@dataclass(frozen=True)
class Batch:
    """Contiguous arrays of one complex type. All but the channel have the batch's leading axes."""

    received: np.ndarray
    channel: GivenChannel
    thresholds: np.ndarray
    noise_var: Any  # a float, or an array of one for each frame
    active: int  # V_a
    adc_bits: AdcBits
    steps: np.ndarray  # (..., N) float64, or (..., 0) if the ADC has none
    shape: tuple[int, ...]  # the leading axes
    frames: int

    @property
    def dtype(self) -> np.dtype:
        return self.received.dtype

    @property
    def _frames_per_channel(self) -> int:
        return self.frames // max(math.prod(self.channel.shape), 1)

    @property
    def most_stacked(self) -> int:
        most = most_stacked(self.channel.form, self.adc_bits, self.dtype)
        return max(1, min(most, self._frames_per_channel))

    def _memo_length(self, calls: frozenset[str]) -> int:
        is_shared = self._frames_per_channel > 1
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
        self, layout: Layout, modulation: str, calls: frozenset[str], stack: int = 1
    ) -> tuple[FrameStack, Jobs]:
        """A job has at most `stack` frames."""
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
            (self.adc_bits,),
            self.steps.reshape(self.frames, -1),
        )
        order = channels = np.arange(len(gains), dtype=np.int64)
        if len(gains) < self.frames:
            channels = np.broadcast_to(channels.reshape(self.channel.shape), self.shape).ravel()
            order = np.argsort(channels, kind="stable").astype(np.int64)
            channels = channels[order]
        sizes = np.ones_like(order)
        if (stack := min(stack, -(-self.frames // layout.workers))) >= LEAST_STACKED:
            calls |= {STACKS}
            firsts = _stack_starts(order, channels, stack)
            order, channels, sizes = (
                order[firsts],
                channels[firsts],
                np.diff(firsts, append=len(order)),
            )
        memos = np.empty((layout.workers, self._memo_length(calls)))
        jobs = Jobs(read_only(order), read_only(sizes), read_only(channels), memos)
        return arrays.stack(self.noise_var, modulation, self.active, calls), jobs


def _stack_starts(order: np.ndarray, channels: np.ndarray, most: int) -> np.ndarray:
    """Cut each run of neighbouring frames on one channel into equal stacks."""
    is_first = np.append(True, (np.diff(order) != 1) | (np.diff(channels) != 0))
    starts, run = np.flatnonzero(is_first), is_first.cumsum() - 1
    lengths = np.diff(starts, append=len(order))
    sizes = np.where(lengths < LEAST_STACKED, 1, -(-lengths // -(-lengths // most)))
    return np.flatnonzero((np.arange(len(order)) - starts[run]) % sizes[run] == 0)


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
