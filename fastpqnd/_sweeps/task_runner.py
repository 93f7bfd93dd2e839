"""Running a range of the frames that some links share through some detectors, on this machine."""

import contextlib
import time
from collections.abc import Sequence

import numpy as np

from .._detectors import Detector
from .._detectors.custom import Custom
from .._link.channel_form import STACKS
from .._link.channel_models import channel_model
from .._link.channels.custom import ChannelFailure
from .._link.draw_frames import FrameBuffers, allocate, form_of
from .._link.kernel_arguments import coding_of, drawing_addresses, source_arguments
from .._link.kernel_frames import most_stacked
from .._link.link import Link
from .._results.measurements import Measurement
from .._runtime.threads import Layout, prepare_driver, run_driver
from ..kernels.compiler.named_fields import record_dtype
from ..kernels.drivers.counting import count_given
from ..kernels.drivers.frame_loops import Audience, Contender, Drawing, simulate_frames
from ..kernels.passes.stacks import LEAST_STACKED
from .led_run import LedRun
from .outcome import NOT_RUN, Outcome, Task, failed
from .sharing import audiences_of, memo_of
from .simulation import Simulation

# Their time per frame can vary without limit, and saving and Ctrl-C wait for the task.
_MOST_CUSTOM_SECONDS = 1.2


def _calls(detectors: list[Detector], measures: tuple[Measurement, ...]) -> frozenset[str]:
    built_in = (each for each in detectors if not isinstance(each, Custom))
    return frozenset().union(*(each.calls() for each in built_in), *(m.calls for m in measures))


def _stack_calls(simulation: Simulation, links: Sequence[Link]) -> frozenset[str]:
    link, any_stacks = links[0], any(each.stacks for each in simulation.detectors)
    is_long = len(links) * link.data_symbols >= LEAST_STACKED
    fits = any_stacks and is_long and most_stacked(form_of(link), 1, simulation.dtype) > 1
    return frozenset({STACKS} if fits else ())


def compile_kernels(
    simulation: Simulation, links: Sequence[Link], layout: Layout, measures: tuple[Measurement, ...]
) -> None:
    """Compile ahead, so that the wait shows neither in the progress nor in `seconds`."""
    link, dtype, shape = links[-1], simulation.dtype, form_of(links[-1]).shape
    calls = _calls(simulation.detectors, measures) | _stack_calls(simulation, links)
    channel_model(link, dtype)
    allocate(links, audiences_of(links, dtype), 0, dtype, calls)
    coding_of(link, dtype, decodes=True)
    prepare_driver(simulate_frames, dtype, layout)
    for d, each in enumerate(simulation.detectors):
        if not isinstance(each, Custom):
            each.kernel_for(*shape)[dtype]
        if simulation.is_led(link, d):
            count_given[dtype]
        else:
            drawing_addresses(link, dtype)
    Task(((link, 0),), 0, 0, measures).measure_records(dtype)


class Runner:
    """It runs tasks on these links, which are in the order of `Task.links`."""

    def __init__(self, simulation: Simulation, links: tuple[Link, ...], layout: Layout) -> None:
        self._simulation, self._links, self._layout = simulation, links, layout
        self._source = source_arguments(links, simulation.dtype, decodes=True)
        self._audiences = audiences_of(links, simulation.dtype)
        self._buffers: dict[frozenset[str], FrameBuffers] = {}

    def run(self, task: Task) -> list[Outcome]:
        detectors = [self._simulation.detectors[d] for _, d in task.points]
        are_led = [self._simulation.is_led(*each) for each in task.points]
        driven = [each for each, is_led in zip(task.points, are_led, strict=True) if not is_led]
        seconds = _MOST_CUSTOM_SECONDS / max(sum(are_led), 1)
        try:
            outcomes = iter(self._run_driver(driven, task) if driven else [])
            return [
                self._run_led(each, task, seconds) if is_led else next(outcomes)
                for each, is_led in zip(detectors, are_led, strict=True)
            ]
        except MemoryError as error:
            return failed(len(detectors), error)
        except ChannelFailure as error:
            return self._up_to(error, task)

    def _up_to(self, error: ChannelFailure, task: Task) -> list[Outcome]:
        """The frames before that one still count. A detector that ends sooner meets it later."""
        frames, failure = error.frame - task.start, f"the channel {error.args[1]}: {error.args[2]}"
        outcomes = (
            self.run(task._replace(frames=frames)) if frames else [NOT_RUN] * len(task.points)
        )
        return [
            each._replace(failure=failure) if len(each.tallies) == frames else each
            for each in outcomes
        ]

    def _run_led(self, detector: Detector, task: Task, seconds: float) -> Outcome:
        (link,) = self._links
        outcome = LedRun(self._simulation, link, detector, task, self._layout).outcome(seconds)
        return outcome if isinstance(detector, Custom) else _up_to_overflow(task, outcome)

    def _run_driver(self, points: list[tuple[Link, int]], task: Task) -> list[Outcome]:
        simulation, links, dtype = self._simulation, self._links, self._simulation.dtype
        calls, workers = _calls(simulation.detectors, task.measures), self._layout.workers
        calls |= _stack_calls(simulation, links)
        began, numbers = time.perf_counter(), range(task.start, task.start + task.frames)
        model = channel_model(links[0], dtype, simulation.seed, numbers)
        elapsed = time.perf_counter() - began
        if calls not in self._buffers:
            self._buffers = {calls: allocate(links, self._audiences, workers, dtype, calls)}
        rows, columns = {link: r for r, link in enumerate(links)}, sorted({d for _, d in points})
        places = [(rows[link], columns.index(d)) for link, d in points]
        detectors = [simulation.detectors[d] for d in columns]
        contenders, settings = self._contenders(detectors, set(places))
        shape = *contenders.shape, task.frames, contenders["counted"].max()
        tallies, sums = task.blanks(shape, links[0].users)
        place = simulation.seed, task.start, 0, links[0].data_symbols
        memo = memo_of(links, dtype, simulation.needs_gram(links))
        arguments = (
            Drawing(*drawing_addresses(links[-1], dtype), *place, memo),
            *(model, *self._source),
            np.array(self._audiences, record_dtype(Audience)),
            *self._buffers[calls].driver_arguments,
            *(contenders, settings, task.measure_records(dtype), tallies, sums),
        )
        prepare_driver(simulate_frames, dtype, self._layout)
        with contextlib.ExitStack() as stack:
            for detector in detectors:
                stack.enter_context(detector.running())
            began = time.perf_counter()
            run_driver(simulate_frames, dtype, self._layout, *arguments)
            elapsed += time.perf_counter() - began
        busy = [max(float(tallies[at]["nanoseconds"].sum()), 1.0) for at in places]
        counted, rate = contenders["counted"], elapsed / sum(busy)
        outcomes = (
            Outcome(
                tallies[at][:, : counted[at]], task.by_name(sums[at][:, : counted[at]]), ns * rate
            )
            for at, ns in zip(places, busy, strict=True)
        )
        return [_up_to_overflow(task, each) for each in outcomes]

    def _contenders(
        self, detectors: list[Detector], places: set[tuple[int, int]]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The (links, detectors) records and settings. Only those at the places run."""
        links, (antennas, users, _) = self._links, form_of(self._links[0]).shape
        rows = {
            (r, d): detectors[d].kernel_settings(
                antennas, users, links[r].noise_var, links[r].adc_bits
            )
            for r, d in places
        }
        contenders = np.zeros((len(links), len(detectors)), record_dtype(Contender))
        settings = np.zeros((*contenders.shape, max(map(len, rows.values()))))
        contenders["stop"] = np.arange(1, len(links) + 1)[:, None]
        for (r, d), row in sorted(rows.items(), reverse=True):
            is_joined = (r + 1, d) in places and links[r + 1].adc_bits == links[r].adc_bits
            stop = contenders["stop"][r + is_joined, d]
            contenders[r, d] = self._contender(detectors[d], links[r], len(row), stop)
            settings[r, d, : len(row)] = row
        return contenders, settings

    def _contender(self, detector: Detector, link: Link, width: int, stop: int) -> Contender:
        simulation, form = self._simulation, form_of(link)
        most = most_stacked(form, link.adc_bits, simulation.dtype) if detector.stacks else 1
        return Contender(
            detector.kernel_for(*form.shape)[simulation.dtype].address,
            width,
            simulation.counted_iterates(detector),
            detector.has_variances,
            detector.may_diverge() and not simulation.traces,
            most if _stack_calls(simulation, self._links) else 1,
            stop,
        )


def _up_to_overflow(task: Task, outcome: Outcome) -> Outcome:
    if not len(bad := np.flatnonzero(~np.isfinite(outcome.tallies["error_energy"]).all(axis=1))):
        return outcome
    sums = {name: each[: bad[0]] for name, each in outcome.sums.items()}
    failure = f"its estimate overflowed in frame {task.start + bad[0]}"
    return Outcome(outcome.tallies[: bad[0]], sums, outcome.seconds, failure)
