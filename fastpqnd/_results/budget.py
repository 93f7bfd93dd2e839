"""When a point stops."""

from dataclasses import dataclass

from .._validation.components import Checked, setting
from .._validation.scalars import optional, whole


@dataclass(frozen=True)
class Budget(Checked):
    """A point stops at `max_frames`, or once `target_errors` frames have held an error."""

    max_frames: int = setting(1000, whole(1))
    target_errors: int | None = setting(100, optional(whole(1)))
