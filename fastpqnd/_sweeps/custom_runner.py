"""Running a user's own detector on a range of frames."""

import inspect
import time
import traceback
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._detectors.custom import Custom
from .._link.draw_frames import FrameBuffers, allocate, draw_into, frame_bytes, whole_response
from .._link.guard_band import guard_band
from .._link.link import Link
from .._link.modulation import levels_per_dimension
from .._receiver.trace import Trace
from .._results.replay import Replay
from .._results.revisions import NONE
from .._runtime.threads import Layout
from .._validation.foreign_arrays import to_numpy
from ..kernels.drivers.counting import count_given
from .outcome import Outcome, Task, describe_error
from .simulation import Simulation

# Frames are drawn this much at a time, or singly if they are larger.
_DRAWN_BYTES = 2**23


class _Stop(Exception):
    """(What the detector did, and whether that was to return something that is no estimate)."""


class CustomRun:
    """It runs on the calling thread, and on fresh arrays, which the detector may keep or change."""

    def __init__(self, simulation: Simulation, link: Link, detector: Custom, task: Task) -> None:
        self._simulation, self._link, self._detector, self._task = simulation, link, detector, task
        self._counted: list[tuple[np.ndarray, np.ndarray]] = []  # tallies and sums, by batch
        self._replay, self._has_erred = NONE, False

    def outcome(
        self, source: tuple, layout: Layout, calls: frozenset[str], most_seconds: float
    ) -> Outcome:
        link, task, dtype = self._link, self._task, self._simulation.dtype
        at_once, began = max(1, _DRAWN_BYTES // frame_bytes(link, dtype, True)), time.perf_counter()
        failure, broke_contract, stop = None, False, task.start + task.frames
        for start in range(task.start, stop, at_once):
            batch = allocate(link, min(at_once, stop - start), dtype, calls)
            draw_into(batch, source, self._simulation.seed, start, layout)
            results: list[tuple[complex, np.ndarray]] = []
            try:
                for result in self._detect_each(batch, max(layout)):
                    results.append(result)
                    if time.perf_counter() - began > most_seconds:
                        break
            except _Stop as problem:
                failure = f"in frame {start + len(results)} it {problem.args[0]}"
                broke_contract = problem.args[1]
            if results:
                self._count(batch, source[-1], start, results)
            if failure or time.perf_counter() - began > most_seconds:
                break
        counted = self._counted or [task.blanks((0, 1), link.users)]
        tallies, sums = (
            np.concatenate(_lengthened(each, 1)) for each in zip(*counted, strict=True)
        )
        seconds = time.perf_counter() - began
        return Outcome(tallies, task.by_name(sums), seconds, failure, broke_contract, self._replay)

    def _detect_each(
        self, batch: FrameBuffers, threads: int
    ) -> Iterator[tuple[complex, np.ndarray]]:
        """Yield the sum of each frame's samples, and its (iterates, K, V) estimates."""
        link, arrays = self._link, batch.arrays
        keywords: dict[str, Any] = self._detector.keywords(link.active_count, link.subcarriers)
        gets_adc, responses = (
            self._detector.gets_adc(link.adc_bits),
            whole_response(link, arrays, threads),
        )
        for frame in zip(arrays.received, responses, arrays.thresholds, arrays.steps, strict=True):
            # Ratios and measurements come from the frame as it was.
            is_needed = link.is_coded or self._task.measures
            received, response, thresholds, steps = map(np.copy, frame) if is_needed else frame
            if gets_adc:
                keywords.update(adc_bits=link.adc_bits, adc_step=steps if steps.size else None)
            samples_sum = 0 if self._has_erred else received.sum()  # before it can change them
            inputs = received, response, link.noise_var, link.modulation, thresholds
            try:
                result = self._detector.function(*inputs, **keywords)
                if is_yielded := inspect.isgenerator(result):  # it may change each one in place
                    result = [np.array(to_numpy(each)) for each in result]
            except Exception as error:
                raise _Stop(f"raised {describe_error(error)} {_place(error)}", False) from None
            yield samples_sum, self._as_iterates(result, is_yielded)

    def _as_iterates(self, result: Any, is_yielded: bool) -> np.ndarray:
        link, traces = self._link, self._simulation.traces
        shape, has_iterates = (link.users, link.subcarriers), traces or is_yielded
        if isinstance(result, Trace):
            result, has_iterates = result.estimates, True
        wanted = f"not soft symbols of shape {shape} = (users, subcarriers)"
        if has_iterates:
            wanted = f"not its start and then its iterates, each of shape {shape}"
        if (array := to_numpy(result)).dtype.kind not in "iufc":
            raise _Stop(
                f"returned a {type(result).__name__} that holds no plain numbers, {wanted}", True
            )
        if array.shape[has_iterates:] != shape or not array.size:
            raise _Stop(f"returned shape {array.shape}, {wanted}", True)
        with np.errstate(over="ignore"):
            iterates = array.reshape(-1, *shape)[0 if traces else -1 :].astype(
                self._simulation.dtype
            )
        iterates[..., guard_band(link.active_count, link.subcarriers)] = 0
        if not (abs(iterates) < 1e30).all() or np.ma.is_masked(result):
            raise _Stop(
                "returned NaN, infinity or values beyond 1e30, not finite soft symbols", True
            )
        return iterates

    def _count(
        self,
        batch: FrameBuffers,
        coding: Any,
        start: int,
        results: list[tuple[complex, np.ndarray]],
    ) -> None:
        dtype, (samples_sums, iterates) = self._simulation.dtype, zip(*results, strict=True)
        estimates = np.ascontiguousarray(_lengthened(iterates, 0))
        tallies, sums = self._task.blanks(estimates.shape[:2], self._link.users)
        counting = coding, self._simulation.seed, self._task.measure_records(dtype), start
        if not count_given[dtype](*counting, *batch.driver_arguments, estimates, tallies, sums):
            raise MemoryError("counting ran out of memory; use a smaller link")
        self._counted.append((tallies, sums))
        erred = np.flatnonzero(tallies["bit_errors"][:, -1])
        if not self._has_erred and (len(erred) or self._replay == NONE):
            i, side = (
                int(erred[0]) if len(erred) else 0,
                levels_per_dimension(self._link.modulation),
            )
            # Before a decoder mends them.
            wrong = tallies["coded_bit_errors" if self._link.is_coded else "bit_errors"][i, -1]
            self._replay = str(Replay.of(start + i, samples_sums[i], estimates[i, -1], side, wrong))
            self._has_erred = len(erred) > 0


def _lengthened(arrays: tuple[np.ndarray, ...], axis: int) -> list[np.ndarray]:
    """A frame that stopped early keeps its last iterate."""
    most = max(each.shape[axis] for each in arrays)
    return [x if x.shape[axis] == most else x.take(range(most), axis, mode="clip") for x in arrays]


def _place(error: Exception) -> str:
    """The line of the user's function at which the error arose."""
    frames = traceback.extract_tb(error.__traceback__)
    frame = next((each for each in frames if each.filename != __file__), frames[-1])
    return f"at line {frame.lineno}, in {frame.name}"
