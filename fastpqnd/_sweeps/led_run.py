"""Frames that Python leads through a detector: a user's, or one in turns with the estimator."""

import math
import time

import numpy as np

from .._detectors import Detector
from .._detectors.batch import Batch
from .._detectors.custom import Custom
from .._link.csi import ESTIMATORS, PERFECT
from .._link.draw_frames import (
    FrameBuffers,
    csi_errors,
    draw_buffers,
    hear_pilots,
    symbol_bytes,
    whole_bytes,
    whole_response,
)
from .._link.estimate import Heard
from .._link.kernel_arguments import coding_of, training_of
from .._link.kernel_frames import read_only
from .._link.link import Link
from .._link.modulation import points_of
from .._receiver.detection import Detected
from .._receiver.slot_receiver import Detecting, SlotReceiver, slots_as_batch
from .._receiver.user_detector import DetectorFailure, lengthened
from .._results.replay import Replay
from .._results.revisions import NONE
from .._runtime.threads import Layout
from .._validation.array_scans import scan
from ..kernels.drivers.counting import count_given
from ..kernels.numerics.overshoot import ITERATES
from .outcome import Outcome, Task
from .sharing import symbols_at_once
from .simulation import Simulation

# Frames are drawn this much at a time, or one for each worker if they are larger.
_DRAWN_BYTES = 2**23
# A slot's first symbols make its replay.
_REPLAYED_SYMBOLS = 16
# Forming bit ratios takes about as long as this many plain scans of the samples.
_RATIOS_IN_SCANS = 100


class LedRun:
    def __init__(
        self, simulation: Simulation, link: Link, detector: Detector, task: Task, layout: Layout
    ) -> None:
        self._simulation, self._link, self._task, self._layout = simulation, link, task, layout
        self._is_custom, self._replay, self._has_erred = isinstance(detector, Custom), NONE, False
        self._counted_iterates = simulation.counted_iterates(detector)
        self._is_watched = detector.may_diverge() and not simulation.traces
        iterates = ITERATES if self._is_watched else self._counted_iterates
        # Ratios, measurements and later symbols come from the frame as it was.
        is_needed = link.is_coded or task.measures or link.data_symbols > 1 or link.csi != PERFECT
        iterates = 0 if self._is_custom and simulation.traces else iterates
        self._detect = Detecting(detector, link.modulation, max(layout), iterates, bool(is_needed))
        has_ratios = link.is_coded or any(each.takes_ratios for each in task.measures)
        calls = detector.calls() if has_ratios else frozenset()
        self._calls = calls.union(*(each.calls for each in task.measures))
        self._coding = coding_of(link, simulation.dtype, decodes=True)
        self._measures = task.measure_records(simulation.dtype)

    def outcome(self, most_seconds: float) -> Outcome:
        """A user's detector takes one frame at a time, and stops once that time is up."""
        link, task, dtype = self._link, self._task, self._simulation.dtype
        size = whole_bytes(link, dtype) + link.data_symbols * symbol_bytes(link, dtype)
        at_once = max(_DRAWN_BYTES // size, 1 if self._is_custom else self._layout.workers)
        counted, began = [task.blanks((0, 1), link.users)], time.perf_counter()
        numbers, failure, broke_contract = range(task.start, task.start + task.frames), None, False
        try:
            while numbers and (len(counted) == 1 or time.perf_counter() - began < most_seconds):
                deadline = began + most_seconds if self._is_custom else math.inf
                self._run(numbers[:at_once], deadline, counted)
                numbers = range(task.start + sum(len(each) for each, _ in counted), numbers.stop)
        except DetectorFailure as problem:
            done = sum(len(each) for each, _ in counted)
            failure, broke_contract = (
                f"in frame {task.start + done} it {problem.args[0]}",
                problem.args[1],
            )
        tallies, sums = (np.concatenate(lengthened(each, 1)) for each in zip(*counted, strict=True))
        seconds = time.perf_counter() - began
        return Outcome(tallies, task.by_name(sums), seconds, failure, broke_contract, self._replay)

    def _draw(self, numbers: range, symbols: range) -> FrameBuffers:
        simulation = self._simulation
        return draw_buffers(
            self._link, simulation.seed, numbers, symbols, simulation.dtype, self._layout
        )

    def _run(
        self, numbers: range, deadline: float, counted: list[tuple[np.ndarray, np.ndarray]]
    ) -> None:
        """Add the tallies and sums of these frames, or of the first few."""
        link, threads = self._link, max(self._layout)
        drawn = self._draw(numbers, range(held := symbols_at_once(link, self._simulation.dtype)))
        arrays, truths = drawn.arrays, whole_response(drawn.arrays, threads)
        received = arrays.received.reshape(len(numbers), held, *arrays.received.shape[1:])
        if link.csi == PERFECT:
            converters = arrays.thresholds[::held], arrays.steps[::held]
            heard = Heard(received[:, :0], *converters, link.noise_var, link.adc_bits, threads)
        else:
            heard = hear_pilots(link, drawn, self._simulation.seed, numbers.start, threads)
        step = 1 if self._is_custom else len(numbers)
        for own in (slice(first, first + step) for first in range(0, len(numbers), step)):
            some = Heard._make([*(each[own] for each in heard[:3]), *heard[3:]])
            counted.append(
                self._count_slots(
                    numbers[own], some, truths[own], received[own], drawn.symbols[own]
                )
            )
            if time.perf_counter() > deadline:
                return

    def _count_slots(
        self,
        numbers: range,
        heard: Heard,
        truths: np.ndarray,
        received: np.ndarray,
        sent: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """From the first part of each, which is drawn."""
        link, dtype, held = self._link, self._simulation.dtype, received.shape[1]
        receiver, errors = None, np.zeros(len(numbers))
        if link.csi != PERFECT:
            kind = ESTIMATORS("csi", link.csi)
            receiver = SlotReceiver(kind, *training_of(link, dtype), heard, link.active_count)
        counts = self._task.blanks((len(numbers), self._counted_iterates), link.users)
        shape = len(numbers), self._coding.symbols, link.users, self._coding.symbol_bits
        ratios, samples_sum = np.empty(shape, np.finfo(dtype).dtype), 0j
        if self._is_custom and not self._has_erred:  # before the detector can change them
            samples_sum = np.add.reduce([each.sum() for each in received[0, :_REPLAYED_SYMBOLS]])
        for first in range(0, link.data_symbols, held):
            if first:
                part = self._draw(numbers, range(link.data_symbols)[first : first + held])
                sent, received = part.symbols, part.arrays.received
                received = received.reshape(*sent.shape[:2], *received.shape[1:])
            if receiver:
                batch, detected = receiver.receive(received, self._detect)
            else:
                detected = self._detect(
                    batch := slots_as_batch(received, truths, heard, None, link.active_count)
                )
            if not first:
                replayed = detected.estimates[0, :_REPLAYED_SYMBOLS, -1]
                errors = (
                    csi_errors(receiver.estimate.response, truths, link.active_count)
                    if receiver
                    else errors
                )
            if self._is_custom:
                most = max(counts[0].shape[1], detected.estimates.shape[2])
                counts = lengthened(counts[:1], 1, most)[0], lengthened(counts[1:], 1, most)[0]
                detected = detected._replace(estimates=lengthened(detected[:1], 2, most)[0])
            self._add((numbers.start, first), batch, (sent, errors), detected, (*counts, ratios))
        if self._is_custom:
            self._note_replay(numbers.start, counts[0][0, -1], samples_sum, replayed)
        return counts

    def _add(
        self,
        place: tuple[int, int],
        batch: Batch,
        truth: tuple[np.ndarray, np.ndarray],
        detected: Detected,
        filled: tuple[np.ndarray, ...],
    ) -> None:
        link, kernel = self._link, count_given[batch.dtype]
        given = self._coding, self._simulation.seed, self._measures, *place
        frames, _ = batch.driver_arguments(Layout(1), link.modulation, self._calls)
        drawn = frames, truth[0], read_only(truth[1]), self._is_watched / link.data_symbols

        def count(some: range) -> bool:
            return bool(kernel(*given, some.start, some.stop, *drawn, *detected[:2], *filled))

        cost = _RATIOS_IN_SCANS * batch.received.nbytes * bool(self._calls)
        if not all(scan(count, range(batch.shape[0]), cost, max(self._layout))):
            raise MemoryError("counting ran out of memory; use a smaller link")

    def _note_replay(
        self, number: int, tally: np.void, samples_sum: complex, estimates: np.ndarray
    ) -> None:
        if not self._has_erred and (tally["bit_errors"] or self._replay == NONE):
            levels = len(np.unique(points_of(self._link.modulation).view(float)))
            wrong = tally["coded_bit_errors" if self._link.is_coded else "bit_errors"]  # undecoded
            self._replay = str(Replay.of(number, samples_sum, np.array(estimates), levels, wrong))
            self._has_erred = tally["bit_errors"] > 0
