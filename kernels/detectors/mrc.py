"""Maximum ratio combining: a detector, PQND's start, and the shape of each PQND step."""

from typing import Any

import numpy as np

from ..compiler.allocation import empty
from ..compiler.jit import addressable, kernel, leaf
from ..parallel.threads_per_frame import FrameThreads
from ..passes.adc import call_rescale
from ..passes.antenna_groups import Workspace, workspace
from ..passes.antenna_passes import correlate
from ..passes.frame import Frame, Output, detector_signature, frame_shape
from ..passes.guard_band import clear_guard
from ..passes.record_output import record
from ..passes.stacks import heard_with, stacked
from ..simd.casts import convert
from ..simd.load_store import load, span, store
from ..simd.scratch_rows import blank_scratch, scratch
from ..simd.vector import fma, where


@leaf
def add_mrc_step(x: np.ndarray, gain: float, matched: np.ndarray, power: np.ndarray) -> None:
    """x += gain · matched/power, in float64: a tiny curvature pairs a huge gain with a tiny sum."""
    for k in range(x.shape[0]):
        for v in range(0, x.shape[1], span(x)):
            divisor = convert(load(power, (k, v)), np.float64)
            direction = where(divisor > 0.0, convert(load(matched, (k, v)), divisor) / divisor, 0.0)
            store(x, (k, v), convert(fma(direction, gain, convert(load(x, (k, v)), divisor)), x))


@kernel
def matched_filters(
    frame: Frame, work: Workspace, noise_vars: Any
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`matched_filter` for each symbol of a stack, with K rows for each. They share the powers."""
    (antennas, users, subcarriers), size = frame_shape(frame), len(noise_vars)
    sums = blank_scratch((size + 1) * users, subcarriers, frame.received.dtype)
    affine, gains = empty((size * antennas, 2), np.complex128), empty(size, np.float64)
    for s in range(size):
        own = heard_with(stacked(frame, s), frame.adc, noise_vars[s])
        gains[s] = call_rescale(frame.adc.rescale, (own, affine[s * antennas : (s + 1) * antennas]))
    correlate(frame, work, affine, sums)
    return gains, sums[:-users], sums[-users:]


@kernel
def matched_filter(frame: Frame, work: Workspace) -> tuple[float, np.ndarray, np.ndarray]:
    """Return c/√V, then √V·Aᴴz and Σ_n |Λ|² as (K, V) scratch, where c·z estimates y."""
    gains, matched, power = matched_filters(frame, work, (frame.noise_var,))
    return gains[0], matched, power


@addressable(detector_signature)
def mrc(frame: Frame, threads: FrameThreads, settings: np.ndarray, out: Output) -> bool:
    _, users, subcarriers = frame_shape(frame)
    gain, matched, power = matched_filter(frame, workspace(frame, threads))
    x = scratch(users, subcarriers, frame.received.dtype)
    add_mrc_step(x, gain, matched, power)
    clear_guard(frame, x)
    record(out, np.intp(0), x)
    return True
