"""Running a user's own detector on a range of frames."""

import inspect
import time
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._detectors.custom import Custom
from .._link.draw_frames import (
    FrameBuffers,
    channel_bytes,
    draw_buffers,
    symbol_bytes,
    whole_response,
)
from .._link.guard_band import guard_band
from .._link.link import Link
from .._link.modulation import points_of
from .._receiver.trace import Trace
from .._results.replay import Replay
from .._results.revisions import NONE
from .._runtime.threads import Layout
from .._validation.foreign_arrays import to_numpy
from .._validation.user_functions import describe_raise
from ..kernels.drivers.counting import count_given
from ..kernels.sources.coding import Coding
from .outcome import Outcome, Task
from .simulation import Simulation

# Frames are drawn this much at a time, or singly if they are larger.
_DRAWN_BYTES = 2**23
# A long slot is drawn in parts, each with the channel anew. Its first symbols make its replay.
_SLOT_BYTES, _REPLAYED_SYMBOLS = 2**26, 16
# The sum of an OFDM symbol's samples, and its (iterates, K, V) estimates.
_Result = tuple[complex, np.ndarray]


class _Stop(Exception):
    """(What the detector did, and whether that was to return something that is no estimate)."""


class CustomRun:
    """It runs on the calling thread, and on fresh arrays, which the detector may keep or change."""

    def __init__(self, simulation: Simulation, link: Link, detector: Custom, task: Task) -> None:
        self._simulation, self._link, self._detector, self._task = simulation, link, detector, task
        self._counted: list[tuple[np.ndarray, np.ndarray]] = []  # tallies and sums, by batch
        self._replay, self._has_erred = NONE, False
        self._keywords: dict[str, Any] = detector.keywords(link.active_count, link.subcarriers)
        self._gets_adc = detector.gets_adc(link.adc_bits)

    def outcome(
        self, source: tuple, layout: Layout, calls: frozenset[str], most_seconds: float
    ) -> Outcome:
        link, task, dtype = self._link, self._task, self._simulation.dtype
        slot, began, size = link.data_symbols, time.perf_counter(), symbol_bytes(link, dtype)
        at_once = max(1, _DRAWN_BYTES // (channel_bytes(link, dtype, True) + slot * size))
        part, stop = max(1, _SLOT_BYTES // size), task.start + task.frames
        parts = [range(slot)[first : first + part] for first in range(0, slot, part)]
        failure, broke_contract, seed = None, False, self._simulation.seed
        for start in range(task.start, stop, at_once):
            numbers = range(start, min(start + at_once, stop))
            slots = _Slots(self._simulation, task, source[1], numbers, link.users)
            for symbols in parts:
                batch = draw_buffers(link, source, seed, numbers, symbols, layout, calls)
                results: list[list[_Result]] = []
                try:
                    for result in self._detect_each(batch, max(layout)):
                        results.append(result)
                        if time.perf_counter() - began > most_seconds:
                            break
                except _Stop as problem:
                    failure = f"in frame {start + len(results)} it {problem.args[0]}"
                    broke_contract = problem.args[1]
                slots.add(batch, symbols.start, results)
                if failure:
                    break
            if len(slots.tallies):
                self._counted.append((slots.tallies, slots.sums))
                self._note_replay(slots)
            if failure or time.perf_counter() - began > most_seconds:
                break
        counted = self._counted or [task.blanks((0, 1), link.users)]
        tallies, sums = (
            np.concatenate(_lengthened(each, 1)) for each in zip(*counted, strict=True)
        )
        seconds = time.perf_counter() - began
        return Outcome(tallies, task.by_name(sums), seconds, failure, broke_contract, self._replay)

    def _detect_each(self, batch: FrameBuffers, threads: int) -> Iterator[list[_Result]]:
        """Yield the results of each frame's symbols."""
        arrays, held = batch.arrays, batch.symbols.shape[1]
        for i, response in enumerate(whole_response(self._link, arrays, threads)):
            own = slice(i * held, (i + 1) * held)
            symbols = zip(
                arrays.received[own], arrays.thresholds[own], arrays.steps[own], strict=True
            )
            yield [self._detect(response, *each) for each in symbols]

    def _detect(self, *frame: np.ndarray) -> _Result:
        link = self._link
        keywords = dict(self._keywords)
        # Ratios, measurements and later symbols come from the frame as it was.
        is_needed = link.is_coded or self._task.measures or link.data_symbols > 1
        response, received, thresholds, steps = map(np.copy, frame) if is_needed else frame
        if self._gets_adc:
            keywords.update(adc_bits=link.adc_bits, adc_step=steps if steps.size else None)
        samples_sum = 0 if self._has_erred else received.sum()  # before it can change them
        inputs = received, response, link.noise_var, link.modulation, thresholds
        try:
            result = self._detector.function(*inputs, **keywords)
            if is_yielded := inspect.isgenerator(result):  # it may change each one in place
                result = [np.array(to_numpy(each)) for each in result]
        except Exception as error:
            raise _Stop(describe_raise(error), False) from None
        return samples_sum, self._as_iterates(result, is_yielded)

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

    def _note_replay(self, slots: "_Slots") -> None:
        erred = np.flatnonzero(slots.tallies["bit_errors"][:, -1])
        if not self._has_erred and (len(erred) or self._replay == NONE):
            i = int(erred[0]) if len(erred) else 0
            levels = len(np.unique(points_of(self._link.modulation).view(float)))
            # Before a decoder mends them.
            name = "coded_bit_errors" if self._link.is_coded else "bit_errors"
            wrong = slots.tallies[name][i, -1]
            samples_sums, iterates = zip(*slots.first_results[i], strict=True)
            estimates = np.array([each[-1] for each in iterates])
            number, samples_sum = slots.start + i, sum(samples_sums[1:], samples_sums[0])
            self._replay = str(Replay.of(number, samples_sum, estimates, levels, wrong))
            self._has_erred = len(erred) > 0


class _Slots:
    """The counts of a few frames, which grow as parts of their slots are detected."""

    def __init__(
        self, simulation: Simulation, task: Task, coding: Coding, numbers: range, users: int
    ) -> None:
        dtype, self.start = simulation.dtype, numbers.start
        self.tallies, self.sums = task.blanks((len(numbers), 1), users)
        self.first_results: list[list[_Result]] = [[] for _ in numbers]
        self._given = coding, simulation.seed, task.measure_records(dtype), numbers.start
        shape = len(numbers), coding.symbols, users, coding.symbol_bits
        self._ratios = np.empty(shape, np.finfo(dtype).dtype)

    def add(self, batch: FrameBuffers, first_symbol: int, results: list[list[_Result]]) -> None:
        """Frames beyond those with results are dropped."""
        self.tallies, self.sums = self.tallies[: len(results)], self.sums[: len(results)]
        if not results:
            return
        for kept, own in zip(self.first_results, results, strict=False):
            kept += own[: _REPLAYED_SYMBOLS - len(kept)]
        iterates = [each for own in results for _, each in own]
        most = max(self.tallies.shape[1], *map(len, iterates))
        estimates = np.array(_lengthened(iterates, 0, most))
        self.tallies, self.sums = _lengthened([self.tallies, self.sums], 1, most)
        estimates = estimates.reshape(len(results), -1, *estimates.shape[1:])
        drawn = first_symbol, *batch.driver_arguments, estimates
        kernel = count_given[estimates.dtype]
        if not kernel(*self._given, *drawn, self.tallies, self.sums, self._ratios):
            raise MemoryError("counting ran out of memory; use a smaller link")


def _lengthened(arrays: Sequence[np.ndarray], axis: int, most: int = 0) -> list[np.ndarray]:
    """A frame that stopped early keeps its last iterate."""
    most = most or max(each.shape[axis] for each in arrays)
    return [x if x.shape[axis] == most else x.take(range(most), axis, mode="clip") for x in arrays]
