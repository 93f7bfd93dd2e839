"""One point's running totals, and its stopping rule."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .budget import Budget


def add_in_order(total: Any, values: np.ndarray) -> Any:
    """Add one by one, so that the rounding does not depend on how frames were batched."""
    return np.concatenate([[total], values]).cumsum(axis=0)[-1].copy()


class Counter(NamedTuple):
    """A sum over frames that every row has."""

    is_whole: bool
    tally: str = ""  # the field of the kernels' `Tally` that has each frame's number
    of: Callable[[np.ndarray], np.ndarray] = np.asarray  # what is summed, given those numbers

    def added(self, total: Any, tallies: np.ndarray) -> Any:
        values = self.of(tallies[self.tally])
        return total + int(values.sum()) if self.is_whole else float(add_in_order(total, values))


def counter(zero: float, tally: str, **more: Any) -> Any:
    """A field of `Counts`. The other arguments are the attributes of `Counter`."""
    return dataclasses.field(default=zero, metadata={"tally": tally, **more})


@dataclass(frozen=True)
class Counts:
    """Sums over frames 0 to `frames` − 1. Frozen, so that Ctrl-C never finds them half updated."""

    frames: int = 0
    frame_errors: int = counter(0, "bit_errors", of=np.sign)
    bit_errors: int = counter(0, "bit_errors")
    squared_bit_errors: int = counter(0, "bit_errors", of=np.square)
    symbol_errors: int = counter(0, "symbol_errors")
    error_energy: float = counter(0.0, "error_energy")
    csi_error: float = counter(0.0, "csi_error")
    # Without a code these stay zero. With one, `bit_errors` are those of the decoded messages.
    block_errors: int = counter(0, "block_errors")
    squared_block_errors: int = counter(0, "block_errors", of=np.square)
    coded_bit_errors: int = counter(0, "coded_bit_errors")
    seconds: float = 0.0
    # The (sums, K) totals of each measurement that all these frames had, by its name.
    measured: Mapping[str, np.ndarray] = dataclasses.field(default_factory=dict)

    def __add__(self, other: "Counts") -> "Counts":
        """Pool the counts of independent frames."""
        totals = {name: getattr(self, name) + getattr(other, name) for name in COUNTERS}
        shared = (name for name in self.measured if name in other.measured)
        return Counts(**totals, measured={n: self.measured[n] + other.measured[n] for n in shared})

    def stopped_by(self, budget: Budget) -> str | None:
        if budget.target_errors is not None and self.frame_errors >= budget.target_errors:
            return "target_errors"
        return "max_frames" if self.frames >= budget.max_frames else None

    def frames_to_go(self, budget: Budget) -> int:
        """An estimate from the error rate so far; zero once the point has stopped."""
        if self.stopped_by(budget):
            return 0
        left = budget.max_frames - self.frames
        if budget.target_errors is None:
            return left
        frames_per_error = (self.frames + 1) / (self.frame_errors + 1)
        return min(left, math.ceil((budget.target_errors - self.frame_errors) * frames_per_error))

    def extended(
        self, tallies: np.ndarray, sums: Mapping[str, np.ndarray], seconds: float, budget: Budget
    ) -> "Counts":
        """Add the next frames up to the stopping frame, given a tally and sums for each.

        Frames run beyond it are dropped, so how frames were batched leaves no trace.
        """
        if budget.target_errors is not None:
            erred = np.flatnonzero(tallies["bit_errors"])
            missing = budget.target_errors - self.frame_errors
            if len(erred) >= missing:
                tallies = tallies[: erred[missing - 1] + 1]
        if not (frames := len(tallies)):
            return dataclasses.replace(self, seconds=self.seconds + seconds)
        counted = (each for each in COUNTERS.items() if each[1].tally)
        return Counts(
            frames=self.frames + frames,
            seconds=self.seconds + seconds,
            measured={n: add_in_order(sum, sums[n][:frames]) for n, sum in self.measured.items()},
            **{name: each.added(getattr(self, name), tallies) for name, each in counted},
        )


COUNTERS = {
    each.name: Counter(each.type is int, **each.metadata)
    for each in dataclasses.fields(Counts)
    if each.type in (int, float)
}
