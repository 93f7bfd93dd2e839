"""Calling a user's own detector, and checking what it returns."""

import inspect
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._detectors.batch import Batch
from .._detectors.custom import Custom
from .._link.guard_band import guard_band
from .._validation.foreign_arrays import to_numpy
from .._validation.user_functions import describe_raise
from .trace import Trace


class DetectorFailure(Exception):
    """(What the detector did, and whether that was to return something that is no estimate)."""


def call_on_slots(
    detector: Custom, batch: Batch, modulation: str, traces: bool, copies: bool
) -> np.ndarray:
    """(F, S, iterates, K, V), for a batch of (F, S) frames with (F, 1) responses.

    It runs on the calling thread. Without `copies` the detector gets the batch's own arrays.
    """
    results, noise_vars = [], np.broadcast_to(batch.noise_var, batch.frames).tolist()
    for (i, s), noise_var in zip(np.ndindex(batch.shape), noise_vars, strict=True):
        arrays = (
            batch.received[i, s],
            batch.channel.gains[i, 0],
            batch.thresholds[i, s],
            batch.steps[i, s],
        )
        received, response, thresholds, steps = map(np.copy, arrays) if copies else arrays
        keywords: dict[str, Any] = detector.keywords(batch.active, batch.channel.subcarriers)
        if detector.gets_adc(batch.adc_bits):
            keywords.update(adc_bits=batch.adc_bits, adc_step=steps if steps.size else None)
        try:
            result = detector.function(
                received, response, noise_var, modulation, thresholds, **keywords
            )
            if is_yielded := inspect.isgenerator(result):  # it may change each one in place
                result = [np.array(to_numpy(each)) for each in result]
        except Exception as error:
            raise DetectorFailure(describe_raise(error), False) from error
        results.append(_as_iterates(result, batch, traces, is_yielded))
    estimates = np.array(lengthened(results, 0))
    return estimates.reshape(*batch.shape, *estimates.shape[1:])


def _as_iterates(result: Any, batch: Batch, traces: bool, is_yielded: bool) -> np.ndarray:
    shape, has_iterates = batch.channel.gains.shape[-2:], traces or is_yielded
    if isinstance(result, Trace):
        result, has_iterates = result.estimates, True
    wanted = f"not soft symbols of shape {shape} = (users, subcarriers)"
    if has_iterates:
        wanted = f"not its start and then its iterates, each of shape {shape}"
    if (array := to_numpy(result)).dtype.kind not in "iufc":
        kind = type(result).__name__
        raise DetectorFailure(f"returned a {kind} that holds no plain numbers, {wanted}", True)
    if array.shape[has_iterates:] != shape or not array.size:
        raise DetectorFailure(f"returned shape {array.shape}, {wanted}", True)
    with np.errstate(over="ignore"):
        iterates = array.reshape(-1, *shape)[0 if traces else -1 :].astype(batch.dtype)
    iterates[..., guard_band(batch.active, shape[1])] = 0
    if not (abs(iterates) < 1e30).all() or np.ma.is_masked(result):
        problem = "returned NaN, infinity or values beyond 1e30, not finite soft symbols"
        raise DetectorFailure(problem, True)
    return iterates


def lengthened(arrays: Sequence[np.ndarray], axis: int, most: int = 0) -> list[np.ndarray]:
    """A frame that stopped early keeps its last iterate."""
    most = most or max(each.shape[axis] for each in arrays)
    return [x if x.shape[axis] == most else x.take(range(most), axis, mode="clip") for x in arrays]
