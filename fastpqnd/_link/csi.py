"""What the receiver knows of the channel: `perfect`, `estimated` or `estimated:pilots=8`."""

from dataclasses import dataclass
from typing import Any, ClassVar

from .._validation.components import Component, Registry, setting
from .._validation.scalars import optional, whole

PERFECT = "perfect"
_PILOTS_PER_USER = 2


@dataclass(frozen=True)
class _Perfect(Component):
    name: ClassVar = PERFECT


@dataclass(frozen=True)
class _Estimated(Component):
    name: ClassVar = "estimated"
    pilots: int | None = setting(None, optional(whole(1, 10**4)))


_KINDS = Registry[Component](_Perfect, _Estimated)


def check_csi(argument: str, value: Any) -> str:
    return str(_KINDS(argument, value))


def pilot_count(csi: str, users: int) -> int:
    """The OFDM symbols of pilots before each frame; none for perfect CSI."""
    kind = _KINDS("csi", csi)
    return (kind.pilots or _PILOTS_PER_USER * users) if isinstance(kind, _Estimated) else 0
