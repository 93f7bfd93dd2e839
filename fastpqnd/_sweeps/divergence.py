"""Telling the user that a curve shows a detector's divergence, and not the link's limit."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

# A fair share of a point's frames, and too many to be chance.
_FAIR_SHARE, _LEAST_FRAMES = 0.1, 3
_MESSAGE = (
    "fastpqnd: %s diverged on %d of %d frames at %s, so its error rate there is not the link's "
    'limit; use detector="auto".'
)


@dataclass
class Divergence:
    """Of the frames that one point has counted in this run. It is not saved."""

    frames: int = 0
    diverged: float = 0  # a slot counts by the share of its symbols

    def add(self, shares: np.ndarray) -> None:
        self.frames += len(shares)
        self.diverged += float(shares.sum())

    @property
    def is_common(self) -> bool:
        least = max(_FAIR_SHARE * self.frames, min(_LEAST_FRAMES, self.frames), 1)
        return round(self.diverged) >= least


class DivergenceWarning:
    """It speaks once in a sweep."""

    def __init__(self) -> None:
        self._has_spoken = False

    def consider(self, detector: str, seen: Divergence, describe: Callable[[], str]) -> None:
        """Call it when a point has ended, so that how frames were batched makes no difference."""
        if seen.is_common and not self._has_spoken:
            self._has_spoken = True
            arguments = detector, round(seen.diverged), seen.frames, describe()
            logging.getLogger("fastpqnd").warning(_MESSAGE, *arguments)
