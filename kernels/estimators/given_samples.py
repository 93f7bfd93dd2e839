"""Estimating from samples that Python holds, and what a detector's estimates add to the pilots."""

import math
from typing import Any

import numpy as np
from numba import types

from ..compiler.jit import entry, reads, writes
from ..constellations.constellation import posterior
from ..constellations.record import CONSTELLATION
from ..detectors.calibration.error_fit import (
    POWER_VARIANCE,
    TOLL,
    Spread,
    error_variance,
    fit_scale,
    inverse_gain,
)
from ..numerics.matrix_product import ROWS_AT_ONCE
from ..passes.frame import ADC
from ..simd.load_store import load, span, store_within
from ..simd.scratch_rows import copy_rows, scratch, set_scaled
from ..simd.vector import where
from .training import Estimator, blank_training, call_estimator, estimator_type, swapped_frame


def _signature(complex_: Any) -> Any:
    real, samples = types.float64, (reads(complex_, 3), reads(complex_, 3))
    heard = reads(ADC, 1), real, *samples, reads(complex_, 1), reads(real, 1)
    filled = writes(complex_, 2), writes(real, 2), writes(complex_, 3)
    return types.boolean(estimator_type(complex_), *heard, *filled, types.int64, types.int64)


@entry(_signature)
def fill_estimate(
    estimator: Estimator,
    adc: np.ndarray,
    noise_var: float,
    of_pilots: np.ndarray,
    of_data: np.ndarray,
    thresholds: np.ndarray,
    steps: np.ndarray,
    weights: np.ndarray,
    doubts: np.ndarray,
    response: np.ndarray,
    start: int,
    stop: int,
) -> bool:
    """Fill the rows of the antennas from `start` to `stop`, given the (P, N, V) and (S, N, V)
    samples of all. It starts from their weights if their doubts are not zero.
    """
    for first in range(start, stop, ROWS_AT_ONCE):
        own = slice(first, min(first + ROWS_AT_ONCE, stop))
        training = blank_training(estimator, thresholds[own], steps[own])
        for i in range(own.stop - first):
            training.doubts[i, 0] = doubts[first + i, 0]
            for j in range(weights.shape[1]):
                training.weights[i, j] = weights[first + i, j]
            for t in range(training.received.shape[1]):
                given = of_pilots[t] if t < len(of_pilots) else of_data[t - len(of_pilots)]
                for v in range(given.shape[1]):
                    training.received[i, t, v] = given[first + i, v]
        heard = swapped_frame(estimator, training, 0, adc[0], noise_var)
        if not call_estimator(estimator.kernel, (estimator, training, heard)):
            return False
        copy_rows(training.response, response[own].reshape((-1, response.shape[2])))
        for i in range(own.stop - first):
            doubts[first + i, 0], doubts[first + i, 1] = (
                training.doubts[i, 0],
                training.doubts[i, 1],
            )
            for j in range(weights.shape[1]):
                weights[first + i, j] = training.weights[i, j]
    return True


def _beliefs_signature(complex_: Any) -> Any:
    rows, reals = writes(complex_, 2), reads(types.float64, 1)
    return types.none(reads(CONSTELLATION, 1), reals, reads(complex_, 2), rows, rows)


@entry(_beliefs_signature)
def fill_beliefs(
    constellation: np.ndarray,
    noise_vars: np.ndarray,
    powers: np.ndarray,
    estimates: np.ndarray,
    spreads: np.ndarray,
) -> None:
    """Replace each row of one user's estimates by their posterior means, and fill the variances
    of their parts. `powers` has Σ_n |Λ|² for each, in both parts.
    """
    points, (count, length) = constellation[0], estimates.shape
    rows = scratch(np.intp(2), length, estimates.dtype)
    for k in range(count):
        set_scaled(rows[:1], 1.0, estimates[k : k + 1])
        set_scaled(rows[1:], 1.0, powers[k : k + 1])
        shares = energy = faintness = 0.0
        for i in range(length):  # symbols that are lost in noise count for little
            share, e = 1 / (rows[1, i].real + noise_vars[k]), rows[0, i]
            shares, faintness = shares + share * rows[1, i].real, faintness + share
            energy += share * rows[1, i].real * (e.real**2 + e.imag**2)
        spread = Spread(energy / shares, faintness / shares, math.sqrt(POWER_VARIANCE / length))
        scale = fit_scale(rows[0], rows[1], spread, points, noise_vars[k], TOLL) if shares else 1.0
        factor = inverse_gain(spread, scale) if shares else 0.0
        for i in range(0, rows.shape[1], span(rows)):
            weight = load(rows, (1, i))
            precision = where(weight > 0.0, 1.0 / error_variance(weight, scale), 0.0)
            mean, variance = posterior(points, load(rows, (0, i)) * factor, precision)
            if i < length:
                store_within(estimates, (k, i), mean)
                store_within(spreads, (k, i), variance)
