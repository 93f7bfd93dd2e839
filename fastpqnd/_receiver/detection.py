"""What `detect`, `llr` and `trace` share: their arguments, their checks and their driver."""

from __future__ import annotations

import functools
import inspect
import math
from collections.abc import Callable
from types import FunctionType
from typing import Any, NamedTuple, ParamSpec, TypeVar, get_type_hints

import numpy as np
from numpy.typing import ArrayLike

from .._detectors import DETECTORS, Detector
from .._detectors.batch import Batch, check_batch
from .._errors import InputError, suggests_keywords
from .._link.kernel_frames import TO_SCORE
from .._link.modulation import BITS_PER_SYMBOL, check_modulation
from .._link.small_frames import ratios_kernel
from .._link.taps import Taps
from .._runtime.abandonable import abandonable_kernels
from .._runtime.memory_budget import scratch_bytes
from .._runtime.threads import Layout, run_driver
from .._validation.arrays import allocate_result
from .._validation.scalars import check_threads
from ..kernels.drivers.given_frames import Stages, receive_frames
from ..kernels.measurements.log_likelihood import log_likelihood

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
# Roughly. A longer run is worth a helper thread, so that Ctrl-C need not wait for it.
_PRODUCTS_IN_A_SECOND = 2**31


class Detected(NamedTuple):
    """With the batch's leading axes. What is not wanted has a length of zero."""

    estimates: np.ndarray  # (..., iterates, K, V)
    variances: np.ndarray  # (..., K + 1, V), as in `Output`
    ratios: np.ndarray  # (..., K, bits)


class Detection(NamedTuple):
    """Checked frames, and how to detect them."""

    batch: Batch
    modulation: str
    detector: Detector
    threads: int | None

    def run(self, iterates: int = 1, soft: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Return the last (..., iterates, K, V) estimates and, if `soft`, the result's ratios."""
        batch, _, detector, threads = self
        detector.check_size(*batch.channel.form.shape[:2])
        filled, layout = self.allocate(iterates, soft, soft), self.layout()
        batch.channel.check_every_user_is_heard(batch.active)
        detector.check_response(batch, threads)
        self.fill(filled, layout)
        if not np.isfinite(filled.estimates).all():
            advice = "its scale overflows the detector; give each user about unit mean power"
            raise InputError("response", batch.channel.gains, advice)
        return filled.estimates, filled.ratios

    def allocate(self, iterates: int, variances: bool, ratios: bool) -> Detected:
        batch, dtype, (_, users, subcarriers) = (
            self.batch,
            self.batch.dtype,
            self.batch.channel.form.shape,
        )
        rows = (users + 1) * (variances and self.detector.has_variances)
        width = ratios * batch.active * BITS_PER_SYMBOL[self.modulation]
        shapes = (iterates, users, subcarriers), (rows, subcarriers), (users, width)
        kinds = zip(shapes, (dtype, np.dtype(float), np.finfo(dtype).dtype), strict=True)
        gains = batch.channel.gains
        return Detected(*(allocate_result("response", gains, batch.shape + s, t) for s, t in kinds))

    @property
    def _stack(self) -> int:
        return self.batch.most_stacked if self.detector.stacks else 1

    def layout(self) -> Layout:
        batch, _, detector, threads = self
        scratch = self._stack * detector.scratch_bytes(*batch.channel.form.shape, batch.dtype)
        fix = f"use fewer users or subcarriers with {detector.name}"
        return batch.layout(threads, detector.calls(), scratch, fix, detector.splits)

    def fill(self, filled: Detected, layout: Layout, detects: bool = True) -> None:
        """Unless it `detects`, it only forms the ratios of the estimates that are there."""
        batch, modulation, detector, _ = self
        dtype, shape = batch.dtype, batch.channel.form.shape
        noises, which = (
            np.unique(batch.noise_var, return_inverse=True)
            if np.ndim(batch.noise_var)
            else ([batch.noise_var], [0] * self._stack)
        )
        settings = [detector.kernel_settings(*shape[:2], float(x), batch.adc_bits) for x in noises]
        stages = Stages(
            detector.kernel_for(*shape)[dtype].address if detects else 0,
            ratios_kernel(*shape[1:])[dtype].address if filled.ratios.size else 0,
        )
        arguments = (
            *batch.driver_arguments(layout, modulation, detector.calls(), self._stack),
            *(stages, np.array(settings, np.float64)[which]),
            *(each.reshape(batch.frames, *each.shape[len(batch.shape) :]) for each in filled),
            np.empty((batch.frames, 0, 1, 1)),
        )
        products = batch.frames * math.prod(shape) * getattr(detector, "iterations", 1)
        with detector.running(), abandonable_kernels(products > _PRODUCTS_IN_A_SECOND):
            run_driver(receive_frames, dtype, layout, *arguments)


def log_likelihoods(batch: Batch, estimates: np.ndarray, threads: int | None) -> np.ndarray:
    """(..., T) for estimates (..., T, K, V)."""
    dtype, (iterates, users, subcarriers) = estimates.dtype, estimates.shape[-3:]
    scores, scratch = (
        np.zeros((batch.frames, iterates, 1, 1)),
        scratch_bytes(users, subcarriers, dtype),
    )
    layout = batch.layout(threads, TO_SCORE, scratch, "use fewer users or subcarriers")
    given = np.require(estimates.reshape(-1, iterates, users, subcarriers), requirements="W")
    unused = (np.empty((batch.frames, 0, 0), kind) for kind in (float, estimates.real.dtype))
    stages = Stages(measurement=log_likelihood[dtype].address)
    arguments = (
        *batch.driver_arguments(layout, "qpsk", TO_SCORE),
        stages,
        np.empty((1, 0)),
        given,
        *unused,
    )
    run_driver(receive_frames, dtype, layout, *arguments, scores)
    if not np.isfinite(scores).all():
        advice = "the log-likelihood overflows; use a larger noise variance, or smaller estimates"
        raise InputError("noise_var", batch.noise_var, advice)
    return scores.reshape(estimates.shape[:-2])


def _checked(
    received: ArrayLike,
    response: ArrayLike | Taps,
    noise_var: float,
    modulation: str,
    thresholds: ArrayLike | None = None,
    detector: Detector | str = "pqnd",
    *,
    active_subcarriers: int | None = None,
    adc_bits: int | str = 1,
    adc_step: ArrayLike | None = None,
    threads: int | None = None,
) -> Detection:
    detector = DETECTORS("detector", detector)
    modulation = check_modulation("modulation", modulation)
    threads = check_threads("threads", threads)
    frames = received, response, noise_var, thresholds, threads, active_subcarriers
    batch = check_batch(*frames, adc_bits=adc_bits, adc_step=adc_step)
    return Detection(batch, modulation, detector, threads)


def _with_arguments_of(
    check: Callable[_Arguments, Detection],
) -> Callable[[Callable[..., _Result]], Callable[_Arguments, _Result]]:
    shared = inspect.signature(check).parameters.values()

    def decorate(function: Callable[..., _Result]) -> Callable[_Arguments, _Result]:
        signature = inspect.signature(function)
        _, *own = signature.parameters.values()
        # A copy under the function's name, which Python's own errors then give.
        named = FunctionType(check.__code__, globals(), argdefs=check.__defaults__)
        named.__kwdefaults__, named.__qualname__ = check.__kwdefaults__, function.__name__

        @functools.wraps(function)
        def call(*values: Any, **keywords: Any) -> _Result:
            extra = {each.name: keywords.pop(each.name, each.default) for each in own}
            return function(named(*values, **keywords), **extra)

        parameters = sorted([*own, *shared], key=lambda each: each.kind)
        call.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        call.__annotations__ = get_type_hints(check) | get_type_hints(function)
        del call.__annotations__["detection"]
        return suggests_keywords(call)

    return decorate


# Turns a function of a `Detection`, and of any keywords of its own, into a public one.
takes_frames = _with_arguments_of(_checked)
