"""What message passing remembers of each time sample, from one pass over the antennas to the next.

A pass weighs its scores s only once it has ended, so the message m = held + gain·s is kept in its
two parts, and completed as the next pass reaches it.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.allocation import empty
from ..compiler.jit import kernel, leaf
from ..simd.load_store import load, prefetch, span, store, zero_vector
from ..simd.scratch_rows import blank_scratch
from ..simd.vector import fma
from .frame import Frame


class Memory(NamedTuple):
    parts: np.ndarray  # (N, 2, V) scratch: held, and s
    shares: np.ndarray  # (N,) what each antenna counts for in the mean of ψ; their mean is 1


class Feedback(NamedTuple):
    """A pass scores p = √V·Ax − weight·m, and then holds keep·m + blend·p."""

    memory: Memory
    gain: float  # zero in the first pass, whose m is zero
    weight: float
    keep: float
    blend: float


@kernel
def blank_memory(frame: Frame, powers: np.ndarray, by_power: bool) -> Memory:
    """Aᴴ weighs antennas by their power, and the strong ones have the lower curvature."""
    antennas, subcarriers = frame.received.shape
    shares, total = empty(antennas, np.float64), 0.0
    for power in powers:
        total += power
    for n in range(antennas):
        shares[n] = powers[n] * antennas / total if by_power and total > 0 else 1.0
    parts = blank_scratch(2 * antennas, subcarriers, frame.received.dtype)
    return Memory(parts.reshape((antennas, 2, -1)), shares)


@leaf
def subtract_feedback(feedback: Feedback, antenna: int, time: np.ndarray) -> None:
    memory, gain, weight, keep, blend = feedback
    parts = memory.parts[antenna]
    for i in range(0, parts.shape[1], span(time)):
        prefetch(parts, parts.size + i)  # the next antenna's, which a large frame has in memory
        m = fma(load(parts, (1, i)), gain, load(parts, (0, i))) if gain else zero_vector(time)
        p = fma(m, -weight, load(time, i))
        store(time, i, p)
        store(parts, (0, i), fma(m, keep, p * blend))


@leaf
def remember_scores(feedback: Feedback, antenna: int, time: np.ndarray) -> None:
    parts = feedback.memory.parts[antenna]
    for i in range(0, parts.shape[1], span(time)):
        prefetch(parts, parts.size + parts.shape[1] + i)
        store(parts, (1, i), load(time, i))
