"""Telling the user that a curve shows a detector's divergence, and not the link's limit."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._link.settings import LinkSettings

# A fair share of a point's frames, and too many to be chance.
_FAIR_SHARE, _LEAST_FRAMES = 0.1, 3
_MESSAGE = (
    "fastpqnd: %s diverged on %d of %d frames at %s, so its error rate there is not the link's "
    'limit; use detector="auto".'
)
_NARROW_MESSAGE = (
    "fastpqnd: %s takes the users to be nearly orthogonal, which they often are not at %s, so its "
    'error rate there is not the link\'s limit; use detector="auto".'
)
# A spread is narrow up to this angle, if it leaves so few resolvable directions for each user.
_NARROW_DEGREES, _LEAST_DIRECTIONS = 10, 4


def is_narrow(link: LinkSettings) -> bool:
    """Users then overlap in some frames. The steps need not swing there, but they stall."""
    spread = link.angular_spread_deg
    if spread is None or spread > _NARROW_DEGREES or link.users == 1:
        return False
    return 1 + 2 * link.antennas * math.radians(spread) < _LEAST_DIRECTIONS * (link.users + 1)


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

    def consider(
        self, detector: str, seen: Divergence, has_stalled: bool, describe: Callable[[], str]
    ) -> None:
        """Call it when a point has ended, so that how frames were batched makes no difference."""
        if self._has_spoken or not (seen.is_common or has_stalled):
            return
        self._has_spoken, warn = True, logging.getLogger("fastpqnd").warning
        if seen.is_common:
            warn(_MESSAGE, detector, round(seen.diverged), seen.frames, describe())
        else:
            warn(_NARROW_MESSAGE, detector, describe())
