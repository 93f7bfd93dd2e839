"""The log-likelihood Σ ln Φ(u) of given estimates."""

from typing import Any

import numpy as np
from numba import prange, types

from ..compiler.jit import driver, kernel, leaf, reads, writes
from ..numerics.channel_products import multiply
from ..numerics.fft import BLOCK, PLANS, Plans, transform
from ..numerics.normal_cdf import log_cdf
from ..parallel.threads_per_frame import FRAME_THREADS, FrameThreads, bind
from ..passes.antenna_groups import Workspace, group_bounds, sum_over_groups, workspace
from ..passes.antenna_passes import margin_scale, margins
from ..passes.types import Frame
from ..simd.casts import convert
from ..simd.load_store import load, load_within, span, store, zero_vector
from ..simd.scratch_rows import scratch
from ..simd.vector import fma, total


@leaf
def _antenna_sum(frame: Frame, antenna: int, time: np.ndarray, row: int) -> float:
    """In float64: a wrong sign at a high SNR costs u²/2, which would overflow float32."""
    gain, offset = margin_scale(frame, antenna, frame.noise_var)
    sums = convert(zero_vector(time), np.float64)
    for i in range(0, frame.received.shape[1], span(time)):
        r = convert(load_within(frame.received, (antenna, i)), sums)
        u = margins(r, convert(load(time, (row, i)), sums), gain, offset)
        sums = fma(abs(r), log_cdf(u), sums)  # |r| is zero in the padding
    return total(sums)


@leaf
def _sum_group(thread: int, group: int, frame: Frame, work: Workspace, x: np.ndarray) -> None:
    time, spectra = work.blocks[thread, 0], work.blocks[thread, 1]
    start, stop = group_bounds(frame, group)
    result = 0.0
    for first in range(start, stop, BLOCK):
        multiply(frame.response, first, x, spectra)
        transform(work.plans.execute, work.plans.inverse, spectra, time)
        for row in range(min(BLOCK, stop - first)):
            result += _antenna_sum(frame, first + row, time, row)
    work.totals[group] = result


@leaf
def _sum_groups(frame: Frame, work: Workspace, x: np.ndarray) -> float:
    return sum_over_groups(work, bind(_sum_group, (frame, work, x)), x[:0])


@kernel
def _log_likelihood(
    frame: Frame, plans: Plans, threads: FrameThreads, estimate: np.ndarray
) -> float:
    users, subcarriers = estimate.shape
    x = scratch(users, subcarriers, estimate.dtype)
    for k in range(users):
        for v in range(0, subcarriers, span(x)):
            store(x, (k, v), load_within(estimate, (k, v)))
    return _sum_groups(frame, workspace(frame, plans, threads), x)


def _signature(complex_: Any) -> Any:
    inputs = [reads(complex_, dimensions) for dimensions in (3, 4, 2)]
    estimates, out = reads(complex_, 4), writes(types.float64, 2)
    return types.none(types.int64, FRAME_THREADS, PLANS, *inputs, types.float64, estimates, out)


@driver(_signature)
def fill_log_likelihoods(
    workers: int,
    threads: FrameThreads,
    plans: Plans,
    received: np.ndarray,
    response: np.ndarray,
    thresholds: np.ndarray,
    noise_var: float,
    estimates: np.ndarray,
    out: np.ndarray,
) -> None:
    """Score estimates (F, S, K, V) against their frames, into (F, S)."""
    for i in prange(len(out)):
        frame = Frame(received[i], response[i], thresholds[i], noise_var, 0, received.shape[2])
        for slot in range(out.shape[1]):
            out[i, slot] = _log_likelihood(frame, plans, threads, estimates[i, slot])
