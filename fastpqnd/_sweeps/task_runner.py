"""Running a range of one link's frames through some detectors, on this machine."""

import contextlib
import time

import numpy as np

from .._detectors import Detector
from .._detectors.custom import Custom
from .._link.draw_frames import FrameBuffers, allocate
from .._link.kernel_arguments import coding_of, source_addresses, source_arguments
from .._link.link import Link
from .._results.measurements import Measurement
from .._runtime.threads import Layout, prepare_driver, run_driver
from ..kernels.compiler.named_fields import record_dtype
from ..kernels.drivers.counting import count_given
from ..kernels.drivers.frame_loops import Contender, simulate_frames
from .custom_runner import CustomRun
from .outcome import Outcome, Task, failed
from .simulation import Simulation

# Their time per frame can vary without limit, and saving and Ctrl-C wait for the task.
_MOST_CUSTOM_SECONDS = 1.2


def _calls(
    link: Link, detectors: list[Detector], measures: tuple[Measurement, ...]
) -> frozenset[str]:
    """A user's detector calls no kernel, but forming its bit ratios does."""
    has_ratios = link.is_coded or any(each.takes_ratios for each in measures)
    calling = (each for each in detectors if has_ratios or not isinstance(each, Custom))
    return frozenset().union(*(each.calls() for each in calling), *(m.calls for m in measures))


def compile_kernels(
    simulation: Simulation, link: Link, layout: Layout, measures: tuple[Measurement, ...]
) -> None:
    """Compile ahead, so that the wait shows neither in the progress nor in `seconds`."""
    dtype, shape = simulation.dtype, (link.antennas, link.users, link.subcarriers)
    source_addresses(link, dtype)
    allocate(link, 0, dtype, _calls(link, simulation.detectors, measures))
    coding_of(link, dtype, decodes=True)
    prepare_driver(simulate_frames, dtype, layout)
    for each in simulation.detectors:
        (count_given if isinstance(each, Custom) else each.kernel_for(*shape))[dtype]
    Task((), 0, 0, measures).measure_records(dtype)


class Runner:
    def __init__(self, simulation: Simulation, link: Link, layout: Layout) -> None:
        self._simulation, self._link, self._layout = simulation, link, layout
        self._source = source_arguments(link, simulation.dtype, decodes=True)
        self._buffers: dict[frozenset[str], FrameBuffers] = {}

    def run(self, task: Task) -> list[Outcome]:
        detectors = [self._simulation.detectors[d] for d in task.detectors]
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

    def _run_custom(self, detector: Custom, task: Task, seconds: float) -> Outcome:
        calls = _calls(self._link, [detector], task.measures)
        run = CustomRun(self._simulation, self._link, detector, task)
        return run.outcome(self._source, self._layout, calls, seconds)

    def _run_built_in(self, detectors: list[Detector], task: Task) -> list[Outcome]:
        simulation, link, dtype = self._simulation, self._link, self._simulation.dtype
        calls = _calls(link, simulation.detectors, task.measures)
        if calls not in self._buffers:
            self._buffers = {calls: allocate(link, self._layout.workers, dtype, calls)}
        facts = link.antennas, link.users, link.noise_var, link.adc_bits
        rows = [each.kernel_settings(*facts) for each in detectors]
        width = max(map(len, rows))
        settings = np.array([row + (0,) * (width - len(row)) for row in rows], np.float64)
        contenders = np.array(list(map(self._contender, detectors)), record_dtype(Contender))
        shape = len(detectors), task.frames, contenders["counted"].max()
        tallies, sums = task.blanks(shape, link.users)
        arguments = (
            *(*self._source, simulation.seed, task.start, *self._buffers[calls].driver_arguments),
            *(contenders, settings, task.measure_records(dtype), tallies, sums),
        )
        with contextlib.ExitStack() as stack:
            for detector in detectors:
                stack.enter_context(detector.running())
            began = time.perf_counter()
            run_driver(simulate_frames, dtype, self._layout, *arguments)
            elapsed = time.perf_counter() - began
        busy = np.maximum(tallies["nanoseconds"].sum(axis=(1, 2)), 1)
        shares = zip(contenders["counted"], (elapsed * busy / busy.sum()).tolist(), strict=True)
        return [
            _up_to_overflow(task, tallies[d, :, :counted], sums[d, :, :counted], seconds)
            for d, (counted, seconds) in enumerate(shares)
        ]

    def _contender(self, detector: Detector) -> Contender:
        simulation, link = self._simulation, self._link
        kernel = detector.kernel_for(link.antennas, link.users, link.subcarriers)
        return Contender(
            kernel[simulation.dtype].address,
            simulation.counted_iterates(detector),
            detector.has_variances,
            detector.may_diverge() and not simulation.traces,
        )


def _up_to_overflow(task: Task, tallies: np.ndarray, sums: np.ndarray, seconds: float) -> Outcome:
    if not len(bad := np.flatnonzero(~np.isfinite(tallies["error_energy"]).all(axis=1))):
        return Outcome(tallies, task.by_name(sums), seconds)
    failure = f"its estimate overflowed in frame {task.start + bad[0]}"
    return Outcome(tallies[: bad[0]], task.by_name(sums[: bad[0]]), seconds, failure)
