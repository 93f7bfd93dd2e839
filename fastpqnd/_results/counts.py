"""One point's running totals, and its stopping rule. To add a counter, add its field here."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .budget import Budget


def add_in_order(total: float, values: np.ndarray) -> float:
    """Add one by one, so that the rounding does not depend on how frames were batched."""
    return float(np.append(total, values).cumsum()[-1])


class Counter(NamedTuple):
    """A sum over frames, which is also a column. A file without that column implies zero."""

    is_whole: bool
    tally: str = ""  # the driver's name for each frame's number
    of: Callable[[np.ndarray], np.ndarray] = np.asarray  # what is summed, given those numbers
    since: int = 1  # the first results format that has the column

    def added(self, total: Any, tallies: np.ndarray) -> Any:
        if self.is_whole:
            return total + int(self.of(tallies.astype(np.int64)).sum())
        return add_in_order(total, self.of(tallies))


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
    csi_error: float = counter(0.0, "csi_error", since=2)
    # Without a code these stay zero. With one, `bit_errors` are those of the decoded messages.
    block_errors: int = counter(0, "block_errors", since=3)
    squared_block_errors: int = counter(0, "block_errors", of=np.square, since=3)
    coded_bit_errors: int = counter(0, "coded_bit_errors", since=3)
    seconds: float = 0.0

    def __add__(self, other: "Counts") -> "Counts":
        """Pool the counts of independent frames."""
        return Counts(**{name: getattr(self, name) + getattr(other, name) for name in COUNTERS})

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
        self, tallies: Mapping[str, np.ndarray], seconds: float, budget: Budget
    ) -> "Counts":
        """Add the next frames up to the stopping frame, given each tally's (F,) numbers by name.

        Frames run beyond it are dropped, so how frames were batched leaves no trace. A counter
        whose tally is not given stays as it is.
        """
        frames = len(tallies["bit_errors"])
        if budget.target_errors is not None:
            erred = np.flatnonzero(tallies["bit_errors"])
            missing = budget.target_errors - self.frame_errors
            if len(erred) >= missing:
                frames = int(erred[missing - 1]) + 1
        totals: dict[str, Any] = dict(vars(self))
        totals.update(frames=self.frames + frames, seconds=self.seconds + seconds)
        for name, each in COUNTERS.items():
            if each.tally in tallies:
                totals[name] = each.added(totals[name], tallies[each.tally][:frames])
        return Counts(**totals)


COUNTERS = {f.name: Counter(f.type is int, **f.metadata) for f in dataclasses.fields(Counts)}
