"""What the links of one sweep have in common."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ._checks import check_precision, check_seed, check_threads
from ._counts import Counts
from ._csi import PERFECT
from ._detectors import Detector
from ._detectors.custom import Custom
from ._fingerprint import fingerprint
from ._layout import Workload
from ._link import Link
from ._source import frame_bytes, shape_of
from ._study import Budget
from ._table import FAILED, INTERRUPTED, NONE, Point, Record
from ._threads import Layout


def _version(detector: Detector) -> str:
    if isinstance(detector, Custom):
        return detector.version or fingerprint(str(detector), detector.function)
    return NONE


@dataclass(frozen=True)
class Simulation:
    detectors: list[Detector]
    versions: list[str]
    budget: Budget
    seed: int
    dtype: np.dtype
    threads: int | None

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
    def _labels(self) -> list[tuple[str, int, str]]:
        return [(str(each), self.seed, np.finfo(self.dtype).dtype.name) for each in self.detectors]

    @functools.cached_property
    def _text_form(self) -> Callable[[Any], str]:
        return functools.cache(str)

    def record(self, link: Link, detector: int, counts: Counts, failure: str = NONE) -> Record:
        point = Point(
            *(link.antennas, link.users, link.subcarriers, link.modulation),
            *(self._text_form(link.channel), self._text_form(link.quantizer), link.snr_db),
            *self._labels[detector],
            active_subcarriers=link._active,
            csi=link.csi,
        )
        stopped_by = counts.stopped_by(self.budget) or (INTERRUPTED if failure == NONE else FAILED)
        return Record(point, counts, stopped_by, self.versions[detector], failure)

    def any_custom(self, detectors: tuple[int, ...]) -> bool:
        return any(isinstance(self.detectors[d], Custom) for d in detectors)

    def layout(self, link: Link, frames: int) -> Layout:
        """How this machine should run that many frames of a link, or why it cannot."""
        shape = shape_of(link)
        # A user's detector gets frames of its own.
        copies = len({isinstance(detector, Custom) for detector in self.detectors})
        work = Workload(
            frames,
            shape,
            self.dtype,
            max(detector._scratch_bytes(*shape, self.dtype) for detector in self.detectors),
            copies * frame_bytes(shape, self.dtype),
            splits=link.csi == PERFECT and all(detector._splits for detector in self.detectors),
        )
        largest = ("antennas", "users", "subcarriers")[shape.index(max(shape))]
        fix = f"lower antennas × users × subcarriers from {' × '.join(map(str, shape))}"
        return work.layout(self.threads, largest, max(shape), fix)
