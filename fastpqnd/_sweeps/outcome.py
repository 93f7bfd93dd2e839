"""A range of frames to run, and what comes of it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._link.csi import PERFECT
from .._link.link import Link
from .._link.small_frames import ratios_kernel
from .._results.measurements import Measurement
from .._results.revisions import NONE
from .._validation.user_functions import describe_error
from ..kernels.compiler.named_fields import record_dtype
from ..kernels.measurements.tally import Measure, Tally


def in_drawing_order(links: Iterable[Link]) -> tuple[Link, ...]:
    """Each once: those that know the channel first, and with like ADCs together."""
    return tuple(sorted(dict.fromkeys(links), key=lambda x: (x.csi != PERFECT, str(x.adc_bits))))


class Task(NamedTuple):
    points: tuple[tuple[Link, int], ...]  # links that share a draw, and detectors' positions
    start: int
    frames: int
    measures: tuple[Measurement, ...] = ()

    @property
    def links(self) -> tuple[Link, ...]:
        return in_drawing_order(link for link, _ in self.points)

    @property
    def detectors(self) -> tuple[int, ...]:
        return tuple(sorted({detector for _, detector in self.points}))

    def blanks(self, shape: tuple[int, ...], users: int) -> tuple[np.ndarray, np.ndarray]:
        """Tallies of that shape, and the measurements' sums for each."""
        rows = sum(len(each.sums) for each in self.measures)
        return np.zeros(shape, record_dtype(Tally)), np.zeros((*shape, rows, users))

    def _rows(self) -> list[slice]:
        stops = np.cumsum([len(each.sums) for each in self.measures], dtype=int).tolist()
        return [slice(*ends) for ends in zip([0, *stops], stops, strict=False)]

    def measure_records(self, dtype: np.dtype) -> np.ndarray:
        link, records = self.points[0][0], []
        bit_ratios = ratios_kernel(link.users, link.subcarriers)
        for each, rows in zip(self.measures, self._rows(), strict=True):
            ratios = bit_ratios[dtype].address if each.takes_ratios else 0
            kernel = each.kernel()[dtype].address
            records.append(Measure(kernel, rows.start, rows.stop, ratios, each.is_tally))
        return np.array(records, record_dtype(Measure))

    def by_name(self, sums: np.ndarray) -> dict[str, np.ndarray]:
        """Take the sums of whole frames apart, and fill the rows that follow from the others."""
        named = {}
        for each, rows in zip(self.measures, self._rows(), strict=True):
            named[each.name] = sums[..., rows, :]
            if each.complete:
                each.complete(named[each.name])
        return named


class Outcome(NamedTuple):
    """What a detector made of a task's frames, cut short if it failed or took too long."""

    tallies: np.ndarray  # (frames, iterates)
    sums: dict[str, np.ndarray]  # (frames, iterates, sums, K) for each measurement
    seconds: float
    failure: str | None = None
    broke_contract: bool = False  # a user's detector returned something that is no estimate
    replay: str = NONE  # for a user's detector: of the first frame with an error, or else the first

    def at_iterate(self, t: int) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        return self.tallies[:, t], {name: sums[:, t] for name, sums in self.sums.items()}


NOT_RUN = Outcome(np.empty((0, 1), record_dtype(Tally)), {}, 0.0)


def failed(points: int, error: BaseException) -> list[Outcome]:
    """Points that are not run are tried again one by one, so only those at fault fail."""
    if points > 1:
        return [NOT_RUN] * points
    return [NOT_RUN._replace(failure=describe_error(error))]
