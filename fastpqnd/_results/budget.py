"""When a point stops."""

import contextlib
from dataclasses import dataclass
from typing import Any

from .._errors import InputError
from .._validation.components import Checked, setting
from .._validation.scalars import optional, real, whole


def check_rate(argument: str, value: Any) -> float:
    with contextlib.suppress(InputError):
        if 0 < (rate := real(0, 1)(argument, value)) < 1:
            return rate
    raise InputError(
        argument, value, "use a rate between 0 and 1, such as 1e-3, and give one value"
    )


@dataclass(frozen=True)
class Budget(Checked):
    """A point stops at `max_frames`, or once `target_errors` frames have held an error."""

    max_frames: int = setting(1000, whole(1))
    target_errors: int | None = setting(100, optional(whole(1)))
