"""One point's running totals, and its stopping rule."""

import math
from dataclasses import dataclass

import numpy as np

from .._sweeps.grid import Budget


def add_in_order(total: float, values: np.ndarray) -> float:
    """Add one by one, so that the rounding does not depend on how frames were batched."""
    return float(np.append(total, values).cumsum()[-1])


@dataclass(frozen=True)
class Counts:
    """Sums over frames 0 to `frames` − 1. Frozen, so that Ctrl-C never finds them half updated."""

    frames: int = 0
    frame_errors: int = 0
    bit_errors: int = 0
    squared_bit_errors: int = 0
    symbol_errors: int = 0
    error_energy: float = 0.0
    csi_error: float = 0.0
    seconds: float = 0.0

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

    def extended(self, tallies: np.ndarray, seconds: float, budget: Budget) -> "Counts":
        """Add the next frames' tallies, as a driver lays them out, up to the stopping frame.

        Frames run beyond it are dropped, so how frames were batched leaves no trace.
        """
        if budget.target_errors is not None:
            erred = np.flatnonzero(tallies[:, 0])
            missing = budget.target_errors - self.frame_errors
            if len(erred) >= missing:
                tallies = tallies[: erred[missing - 1] + 1]
        bit_errors = tallies[:, 0].astype(np.int64)
        return Counts(
            frames=self.frames + len(tallies),
            frame_errors=self.frame_errors + int(np.count_nonzero(bit_errors)),
            bit_errors=self.bit_errors + int(bit_errors.sum()),
            squared_bit_errors=self.squared_bit_errors + int(np.square(bit_errors).sum()),
            symbol_errors=self.symbol_errors + int(tallies[:, 1].sum()),
            error_energy=add_in_order(self.error_energy, tallies[:, 2]),
            csi_error=add_in_order(self.csi_error, tallies[:, 3]),
            seconds=self.seconds + seconds,
        )
