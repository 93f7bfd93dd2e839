"""What the links of one sweep have in common."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._detectors import Detector
from .._detectors.custom import Custom
from .._link.channels import CustomChannel, StoredChannel
from .._link.csi import kind_of
from .._link.draw_frames import decoding_bytes, drawing_bytes, form_of, symbol_bytes, whole_bytes
from .._link.kernel_frames import adc_bytes, most_stacked
from .._link.link import Link
from .._results.budget import Budget
from .._results.counts import Counts
from .._results.measurements import MEASUREMENTS
from .._results.old_formats import NOT_IN_FIRST_VERSIONS
from .._results.point import Point, link_cells
from .._results.record import FAILED, INTERRUPTED, Record
from .._results.replay import Replay
from .._results.revisions import NONE, current_revisions
from .._runtime.threads import Layout
from .._validation.scalars import check_precision, check_seed, check_threads
from .code_digest import fingerprint
from .sharing import held_bytes, symbols_at_once


def _version(detector: Detector, unborn: frozenset[str] = frozenset()) -> str:
    if isinstance(detector, Custom):
        return detector.version or fingerprint(str(detector), detector.function, unborn)
    return NONE


def _channel_replay(link: Link) -> str:
    if not isinstance(link.channel, CustomChannel):
        return NONE
    survey = link.channel.survey((link.antennas, link.users, link.subcarriers))
    return _replay_of(survey.channel) if survey.repeats else NONE


@functools.lru_cache(maxsize=4)
def _replay_of(survey: StoredChannel) -> str:
    return str(Replay.of(0, 0, survey.gains, 0, 0))


@dataclass(frozen=True)
class Simulation:
    detectors: list[Detector]
    versions: list[str]
    budget: Budget
    seed: int
    dtype: np.dtype
    threads: int | None
    measures: tuple[str, ...] = ()
    traces: bool = False  # whether every iterate is counted, and not just the result

    @classmethod
    def checked(
        cls, detectors: list[Detector], budget: Budget, seed: Any, precision: Any, threads: Any
    ) -> Self:
        return cls(
            detectors,
            list(map(_version, detectors)),
            budget,
            check_seed("seed", seed),
            check_precision("precision", precision),
            check_threads("threads", threads),
        )

    @functools.cached_property
    def _labels(self) -> list[dict[str, Any]]:
        beside = {"seed": self.seed, "precision": np.finfo(self.dtype).dtype.name}
        return [{"detector": str(each), **beside} for each in self.detectors]

    @functools.cached_property
    def _text_form(self) -> Callable[[Any], str]:
        return functools.cache(str)

    @functools.cached_property
    def _first_versions(self) -> list[str]:
        return [_version(each, NOT_IN_FIRST_VERSIONS) for each in self.detectors]

    def was_once(self, detector: int, version: str) -> bool:
        """Whether this is an older spelling of the detector's version."""
        return version == self._first_versions[detector]

    def record(
        self, link: Link, detector: int, counts: Counts, failure: str = NONE, replay: str = NONE
    ) -> Record:
        point = Point(**link_cells(link, self._text_form), **self._labels[detector])
        stopped_by = counts.stopped_by(self.budget) or (INTERRUPTED if failure == NONE else FAILED)
        revisions = current_revisions(point, self.any_custom((detector,)), link)
        version, label = self.versions[detector], getattr(link.channel, "label", None) or NONE
        texts = version, failure, replay, revisions, label, _channel_replay(link)
        return Record(point, counts, stopped_by, *texts)

    def blank_record(self, link: Link, detector: int) -> Record:
        zeros = {n: np.zeros((len(MEASUREMENTS[n].sums), link.users)) for n in self.measures}
        return self.record(link, detector, Counts(measured=zeros))

    def counted_iterates(self, detector: Detector) -> int:
        return getattr(detector, "iterations", 0) + 1 if self.traces else 1

    def with_only(self, detectors: tuple[int, ...]) -> Self:
        return dataclasses.replace(
            self,
            detectors=[self.detectors[d] for d in detectors],
            versions=[self.versions[d] for d in detectors],
        )

    def any_custom(self, detectors: tuple[int, ...]) -> bool:
        return any(isinstance(self.detectors[d], Custom) for d in detectors)

    def is_led(self, link: Link, detector: int) -> bool:
        """Whether Python leads the point's frames, which it then shares with no other."""
        return self.any_custom((detector,)) or kind_of(link.csi).needs_slot

    def needs_gram(self, links: Sequence[Link]) -> bool:
        by_adc = any(adc_bytes(each.adc_bits, form_of(each)) for each in links)
        return by_adc or any("gram" in each.calls() for each in self.detectors)

    def layout(self, links: Sequence[Link], frames: int) -> Layout:
        """How this machine should run that many frames that links share, or why it cannot."""
        link, dtype = links[-1], self.dtype
        form, is_shared = form_of(link), len(links) * link.data_symbols > 1
        shape, stack = form.shape, most_stacked(form, 1, dtype) if is_shared else 1
        scratch = (
            (stack if each.stacks else 1) * each.scratch_bytes(*shape, dtype)
            for each in self.detectors
        )
        beside = decoding_bytes(link, dtype, len(links) * len(self.detectors))
        beside += max(adc_bytes(each.adc_bits, form) for each in links)
        iterates = stack * max(map(self.counted_iterates, self.detectors))
        beside += iterates * link.users * link.subcarriers * dtype.itemsize
        held = {
            True: whole_bytes(link, dtype)
            + symbols_at_once(link, dtype) * symbol_bytes(link, dtype),
            False: held_bytes(links, dtype, self.needs_gram(links)),
        }
        work = form.workload(
            frames,
            dtype,
            max(drawing_bytes(link, dtype), *scratch) + beside,
            sum(held[kind] for kind in {self.is_led(link, d) for d in range(len(self.detectors))}),
            all(detector.splits for detector in self.detectors),
        )
        work = dataclasses.replace(work, sum_length=stack * work.sum_length)
        if link.is_coded and link.data_symbols > 1 and 2 * beside > work.frame_bytes:
            fix = "a code spans the slot, so use a shorter one"
            return work.layout(self.threads, "data_symbols", link.data_symbols, fix)
        largest = ("antennas", "users", "subcarriers")[shape.index(max(shape))]
        fix = f"lower antennas × users × subcarriers from {' × '.join(map(str, shape))}"
        return work.layout(self.threads, largest, max(shape), fix)
