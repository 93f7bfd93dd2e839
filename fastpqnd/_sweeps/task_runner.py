"""Running a range of one link's frames through some detectors, on this machine."""

import contextlib
import functools
import time
import traceback
from typing import Any, NamedTuple

import numpy as np

from .._detectors import Detector
from .._detectors.custom import Custom
from .._link.draw_frames import FrameBuffers, allocate, frame_bytes, whole_response
from .._link.guard_band import guard_band
from .._link.kernel_arguments import coding_of, source_addresses, source_arguments
from .._link.link import Link
from .._link.modulation import levels_per_dimension
from .._results.record import NONE
from .._results.replay import Replay
from .._runtime.threads import Layout, prepare_driver, run_driver
from .._validation.foreign_arrays import to_numpy
from ..kernels.drivers.decode_frame import decode_estimate
from ..kernels.drivers.frame_loops import TALLIES, draw_frames, simulate_frames
from ..kernels.numerics.qam import tally_errors
from .simulation import Simulation

_BIT_ERRORS = TALLIES.index("bit_errors")
_ENERGY, _NANOSECONDS = TALLIES.index("error_energy"), TALLIES.index("nanoseconds")
# Frames for a user's detector are drawn this much at a time, or singly if they are larger.
_DRAWN_BYTES = 2**23
# Their time per frame can vary without limit, and saving and Ctrl-C wait for the task.
_MOST_CUSTOM_SECONDS = 1.2
_LONGEST_MESSAGE = 300


class Task(NamedTuple):
    detectors: tuple[int, ...]  # positions in the simulation's list
    start: int
    frames: int


class Outcome(NamedTuple):
    """A detector's tallies for a task's frames, cut short if it failed or took too long."""

    tallies: np.ndarray
    seconds: float
    failure: str | None = None
    broke_contract: bool = False  # a user's detector returned something that is no estimate
    replay: str = NONE  # for a user's detector: of the first frame with an error, or else the first


def describe_error(error: BaseException) -> str:
    """One line that fits one cell of a spreadsheet."""
    text = " ".join(f"{type(error).__name__}: {error}".replace(";", ",").split())
    return "".join(filter(str.isprintable, text))[:_LONGEST_MESSAGE]


NOT_RUN = Outcome(np.empty((0, len(TALLIES))), 0.0)


def failed(error: BaseException) -> Outcome:
    return NOT_RUN._replace(failure=describe_error(error))


def _calls(link: Link, detectors: list[Detector]) -> frozenset[str]:
    """A user's detector calls no kernel, but forming its bit ratios does."""
    calling = (each for each in detectors if link.is_coded or not isinstance(each, Custom))
    return frozenset().union(*(each.calls() for each in calling))


def compile_kernels(simulation: Simulation, link: Link, layout: Layout) -> None:
    """Compile ahead, so that the wait shows neither in the progress nor in `seconds`."""
    dtype = simulation.dtype
    source_addresses(link, dtype)
    allocate(link, 0, dtype, _calls(link, simulation.detectors))
    coding_of(link, dtype, decodes=True)
    for detector in simulation.detectors:
        is_custom = isinstance(detector, Custom)
        prepare_driver(draw_frames if is_custom else simulate_frames, dtype, layout)
        (tally_errors if is_custom else detector.kernel())[dtype]
        if is_custom and link.is_coded:
            decode_estimate[dtype]


class Runner:
    def __init__(self, simulation: Simulation, link: Link, layout: Layout) -> None:
        self._detectors, self._dtype = simulation.detectors, simulation.dtype
        self._link, self._layout = link, layout
        self._source = (*source_arguments(link, self._dtype, decodes=True), simulation.seed)
        self._coding, self._seed = self._source[-2:]

    def run(self, task: Task) -> list[Outcome]:
        detectors = [self._detectors[d] for d in task.detectors]
        built_in = [each for each in detectors if not isinstance(each, Custom)]
        seconds = _MOST_CUSTOM_SECONDS / max(len(detectors) - len(built_in), 1)
        try:
            outcomes = iter(self._run_built_in(built_in, task) if built_in else [])
            return [
                self._run_custom(each, task, seconds)
                if isinstance(each, Custom)
                else next(outcomes)
                for each in detectors
            ]
        except MemoryError as error:
            return [failed(error)] * len(detectors)

    @functools.cached_property
    def _buffers(self) -> FrameBuffers:
        return allocate(
            self._link, self._layout.workers, self._dtype, _calls(self._link, self._detectors)
        )

    def _run_built_in(self, detectors: list[Detector], task: Task) -> list[Outcome]:
        link, dtype = self._link, self._dtype
        addresses = np.array([each.kernel()[dtype].address for each in detectors])
        facts = link.antennas, link.users, link.noise_var, link.adc_bits
        rows = [each.kernel_settings(*facts) for each in detectors]
        width = max(map(len, rows))
        settings = np.array([row + (0,) * (width - len(row)) for row in rows], np.float64)
        has_variances = np.array([each.has_variances for each in detectors])
        may_diverge = np.array([each.may_diverge() for each in detectors])
        detecting = addresses, settings, has_variances, may_diverge
        tallies = np.zeros((len(detectors), task.frames, len(TALLIES)))
        buffers = self._buffers.driver_arguments
        arguments = (*self._source, task.start, *buffers, *detecting, tallies)
        with contextlib.ExitStack() as stack:
            for detector in detectors:
                stack.enter_context(detector.running())
            began = time.perf_counter()
            run_driver(simulate_frames, dtype, self._layout, *arguments)
            elapsed = time.perf_counter() - began

        busy = np.maximum(tallies[..., _NANOSECONDS].sum(axis=1), 1)
        outcomes = []
        for tally, seconds in zip(tallies, (elapsed * busy / busy.sum()).tolist(), strict=True):
            if len(bad := np.flatnonzero(~np.isfinite(tally[:, _ENERGY]))):
                failure = f"its estimate overflowed in frame {task.start + bad[0]}"
                outcomes.append(Outcome(tally[: bad[0]], seconds, failure))
            else:
                outcomes.append(Outcome(tally, seconds))
        return outcomes

    def _run_custom(self, detector: Custom, task: Task, most_seconds: float) -> Outcome:
        """It runs on the calling thread, and on fresh arrays, which it may keep or change."""
        link, dtype, began = self._link, self._dtype, time.perf_counter()
        tallies, side = np.zeros((task.frames, len(TALLIES))), levels_per_dimension(link.modulation)
        at_once = max(1, _DRAWN_BYTES // frame_bytes(link, dtype, True))
        keywords: dict[str, Any] = detector.keywords(link.active_count, link.subcarriers)
        gets_adc = detector.gets_adc(link.adc_bits)
        guard = guard_band(link.active_count, link.subcarriers)
        replay, has_erred = NONE, False

        def stopped(index: int, problem: str = "", broke_contract: bool = False) -> Outcome:
            failure = f"in frame {task.start + index} it {problem}" if problem else None
            seconds = time.perf_counter() - began
            return Outcome(tallies[:index], seconds, failure, broke_contract, replay)

        for first in range(0, task.frames, at_once):
            batch = allocate(
                link, min(at_once, task.frames - first), dtype, _calls(link, [detector])
            )
            run_driver(
                draw_frames,
                dtype,
                self._layout,
                *self._source,
                task.start + first,
                *batch.driver_arguments,
            )
            responses = whole_response(link, batch.arrays, max(self._layout))
            arrays = batch.arrays.received, responses, batch.arrays.thresholds
            frames = zip(*arrays, batch.arrays.steps, batch.symbols, batch.csi_errors, strict=True)
            for index, frame in enumerate(frames, start=first):
                received, response, thresholds, steps, sent, csi_error = frame
                if link.is_coded:  # the ratios come from the frame as it was
                    received, response, thresholds, steps = map(np.copy, frame[:4])
                inputs = received, response, link.noise_var, link.modulation, thresholds
                if gets_adc:
                    keywords.update(adc_bits=link.adc_bits, adc_step=steps if steps.size else None)
                samples_sum = 0 if has_erred else received.sum()  # before it can change them
                try:
                    result = detector.function(*inputs, **keywords)
                except Exception as error:
                    return stopped(index, f"raised {describe_error(error)} {_place(error)}")
                if isinstance(estimate := _as_estimate(result, sent, guard), str):
                    return stopped(index, f"returned {estimate}", True)
                tallies[index, :4] = *tally_errors[dtype](estimate, sent, side), *csi_error
                wrong_decisions = tallies[index, _BIT_ERRORS]  # before a decoder mends them
                if link.is_coded:
                    self._decode(batch, task.start + first, index - first, estimate, tallies[index])
                errors = tallies[index, _BIT_ERRORS]
                if index == 0 or (errors and not has_erred):
                    seen = task.start + index, samples_sum, estimate, side, wrong_decisions
                    replay, has_erred = str(Replay.of(*seen)), errors > 0
                if time.perf_counter() - began > most_seconds:
                    return stopped(index + 1)
        return stopped(task.frames)

    def _decode(
        self, batch: FrameBuffers, start: int, i: int, estimate: np.ndarray, tally: np.ndarray
    ) -> None:
        arguments = self._coding, self._seed, start, batch.frames, i, estimate[None], tally
        if not decode_estimate[self._dtype](*arguments):
            raise MemoryError("decoding ran out of memory; use a smaller link")


def _place(error: Exception) -> str:
    """The line of the user's function at which the error arose."""
    frame = traceback.extract_tb(error.__traceback__)[:2][-1]
    return f"at line {frame.lineno}, in {frame.name}"


def _as_estimate(result: Any, sent: np.ndarray, guard: slice) -> np.ndarray | str:
    """The result as an array like `sent`, or words for what is wrong with it."""
    wanted = f"not soft symbols of shape {sent.shape} = (users, subcarriers)"
    if (array := to_numpy(result)).dtype.kind not in "iufc":
        return f"a {type(result).__name__} that holds no plain numbers, {wanted}"
    if array.shape != sent.shape:
        return f"shape {array.shape}, {wanted}"
    with np.errstate(over="ignore"):
        estimate = array.astype(sent.dtype, order="C")
    estimate[:, guard] = 0
    if not (abs(estimate) < 1e30).all() or np.ma.is_masked(result):
        return "NaN, infinity or values beyond 1e30, not finite soft symbols"
    return estimate
