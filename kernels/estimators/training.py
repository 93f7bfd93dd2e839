"""What the channel estimators share.

Symbols and channel swap roles: in a frame whose "antennas" are the T known OFDM symbols and whose
"response" is those symbols, the unknowns are one antenna's K×V response. A few antennas go in step,
so that they share each reading of the estimator's matrices.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types

from ..compiler.allocation import empty
from ..compiler.jit import kernel, leaf, reads, writes
from ..compiler.views import returns_view
from ..constellations.record import CONSTELLATION
from ..numerics.fft import BLOCK, transform
from ..numerics.matrix_product import combine, panel_depth
from ..passes.antenna_groups import Workspace
from ..passes.frame import FORM, Frame, HeldChannel, caller, frame_type
from ..simd.load_store import load_within, span, store
from ..simd.scratch_rows import clear, copy_rows, scratch

# The rows of `Estimator.facts`, and of `Estimator.symbol_facts`.
ENERGIES, SPANS = range(2)
SHARES, EXTRA_NOISE = range(2)


class Estimator(NamedTuple):
    """One antenna's response is h·basis, for K×R independent Gaussian weights h.

    Modes are the combinations of those weights that the symbols show independently, scaled to a
    variance of 1. The matrices are held as panels.
    """

    kernel: int  # the address of one of `estimator_signature`
    iterations: int
    symbols: np.ndarray  # (T, K, V), with zeros on the guard band
    # (2, T) float64: how much each symbol tells beside a pilot, and the noise that its doubt adds
    symbol_facts: np.ndarray
    basis: np.ndarray  # (R, V), or if `by_taps` the (R, L) taps whose transform that is
    basis_adjoint: np.ndarray
    by_taps: bool
    taps: np.ndarray  # (R, L), or empty if the basis does not lie on taps
    modes: np.ndarray  # (KR, KR), a row each; or empty, if each is one weight times its scale
    modes_adjoint: np.ndarray
    scales: np.ndarray  # (KR,) float64 standard deviations of the weights
    # (2, KR) float64: each mode's energy in the received symbols, and its power in a sample of data
    facts: np.ndarray
    form: np.ndarray  # one record, for the symbols as a dense channel
    constellation: np.ndarray  # one record, which such a frame needs and never reads


def estimator_type(complex_: Any) -> Any:
    table, matrix, whole = writes(types.float64, 2), writes(complex_, 2), types.int64
    basis = matrix, matrix, types.boolean, matrix
    modes = matrix, matrix, writes(types.float64, 1), table
    records = reads(FORM, 1), reads(CONSTELLATION, 1)
    return types.NamedTuple(
        (whole, whole, writes(complex_, 3), table, *basis, *modes, *records), Estimator
    )


class Training(NamedTuple):
    """What a few antennas received, and what is estimated from it."""

    received: np.ndarray  # (antennas, T, V)
    thresholds: np.ndarray  # (antennas, T)
    steps: np.ndarray  # (antennas, T)
    weights: np.ndarray  # (antennas, KR)
    response: np.ndarray  # (antennas·K, V) scratch
    # (antennas, 2) float64: the power that the estimate's error adds to a sample of data, as it
    # predicts it, and the share that a sample has in its own fit
    doubts: np.ndarray


def estimator_signature(complex_: Any) -> Any:
    """(estimator, training, a frame with the ADC and the noise): fill the estimate and its doubts.

    An antenna whose predicted error is not zero has an estimate in its weights to start from.
    False means out of memory.
    """
    rows, reals = writes(complex_, 2), writes(types.float64, 2)
    training = types.NamedTuple((writes(complex_, 3), rows, reals, rows, rows, reals), Training)
    return types.boolean(estimator_type(complex_), training, frame_type(complex_))


call_estimator = caller(estimator_signature)


@kernel
def blank_training(estimator: Estimator, thresholds: np.ndarray, steps: np.ndarray) -> Training:
    """For the antennas with these thresholds, and these steps if they have any."""
    (count, users, subcarriers), dtype = estimator.symbols.shape, estimator.symbols.dtype
    antennas = len(thresholds)
    training = Training(
        empty((antennas, count, subcarriers), dtype),
        empty((antennas, count), dtype),
        empty((antennas, count), np.float64),
        empty((antennas, len(estimator.scales)), dtype),
        scratch(antennas * users, subcarriers, dtype),
        empty((antennas, 2), np.float64),
    )
    for i in range(antennas):
        training.doubts[i, 0] = training.doubts[i, 1] = 0
        for t in range(count):
            training.thresholds[i, t] = thresholds[i]
            training.steps[i, t] = steps[i] if len(steps) else 0.0
    return training


@returns_view
def swapped_frame(
    estimator: Estimator, training: Training, i: int, adc: Any, noise_var: float
) -> Frame:
    symbols, received, steps = estimator.symbols, training.received[i], training.steps[i]
    channel = HeldChannel(symbols, symbols[:0], received[:0], steps[:0], estimator.form[0])
    rest = noise_var, estimator.constellation[0], symbols.shape[2]
    return Frame(received, training.thresholds[i], steps, adc, channel, rest[0], rest[1], rest[2])


@leaf
def mean_power(estimator: Estimator) -> tuple[float, float]:
    """Of an antenna's samples, before anything is known; and how many they count for."""
    energy = count = 0.0
    for each in estimator.facts[ENERGIES]:
        energy += each
    for share in estimator.symbol_facts[SHARES]:
        count += share * estimator.symbols.shape[2]
    return energy / count, count


@leaf
def predicted_error(estimator: Estimator, noise_var: float) -> float:
    """What is left after an observation with that noise."""
    facts, error = estimator.facts, 0.0
    for i in range(facts.shape[1]):
        error += facts[SPANS, i] * noise_var / (facts[ENERGIES, i] + noise_var)
    return error


@leaf
def mix_modes(
    estimator: Estimator, matrix: np.ndarray, source: np.ndarray, out: np.ndarray
) -> None:
    if len(matrix):
        combine(source, matrix, out)
        return
    for i in range(len(out)):
        for j in range(out.shape[1]):
            value, scale = source[i, j], estimator.scales[j]
            out[i, j] = complex(value.real * scale, value.imag * scale)


@kernel
def expand_weights(estimator: Estimator, work: Workspace, training: Training) -> None:
    """Fill the response."""
    response, form = training.response, estimator.form[0]
    weights = training.weights.reshape((len(response), -1))
    if not estimator.by_taps:
        combine(weights, estimator.basis, response)
        return
    time, taps = (
        work.times[0],
        empty((len(weights), panel_depth(estimator.basis_adjoint)), weights.dtype),
    )
    combine(weights, estimator.basis, taps)
    clear(time)
    for first in range(0, len(taps), BLOCK):
        for row in range(min(BLOCK, len(taps) - first)):
            for lag in range(0, taps.shape[1], span(time)):
                store(time, (row, lag), load_within(taps, (first + row, lag)))
        transform(form.execute, form.full_forward, time, work.times[1])
        copy_rows(work.times[1], response[first : first + BLOCK])


@kernel
def from_modes(
    estimator: Estimator, work: Workspace, modes: np.ndarray, training: Training
) -> None:
    """Fill the weights and the response."""
    mix_modes(estimator, estimator.modes, modes, training.weights)
    expand_weights(estimator, work, training)


@kernel
def to_modes(estimator: Estimator, work: Workspace, rows: np.ndarray, modes: np.ndarray) -> None:
    """The adjoint of `from_modes`, for scratch like the response."""
    weights, form = empty(modes.shape, modes.dtype), estimator.form[0]
    if estimator.by_taps:
        taps = empty((len(rows), panel_depth(estimator.basis_adjoint)), rows.dtype)
        for first in range(0, len(rows), BLOCK):
            copy_rows(rows[first:], work.times[0, : len(rows) - first])
            transform(form.execute, form.full_inverse, work.times[0], work.times[1])
            copy_rows(work.times[1], taps[first : first + BLOCK])
        rows = taps
    combine(rows, estimator.basis_adjoint, weights.reshape((len(rows), -1)))
    mix_modes(estimator, estimator.modes_adjoint, weights, modes)
