"""Our own objects as a detector's digest sees them: with the attributes of the first release.

Users' saved rows carry that digest as their version, so a field that we add or rename must not
change it.
"""

from typing import Any

from .._link.channels import StoredChannel
from .._link.frames import Frames
from .._link.settings import LINK_SETTINGS, LinkSettings

# What frames have gained since was drawn along with these, and never differs by itself.
_FRAMES = ("received", "response", "thresholds", "noise_var", "symbols", "bits", "csi_nmse")
_RENAMED_IN_CHANNELS = {"gains": "_gains", "has_taps": "_has_taps", "digest": "_digest"}
_RELEASED_FORMAT = 2


def as_released(instance: Any, attributes: dict[str, Any]) -> dict[str, Any]:
    """Return an object's attributes under their released names, less those that add nothing."""
    if isinstance(instance, LinkSettings):
        return {n: value for n, value in attributes.items() if not _is_new_and_idle(n, instance)}
    if type(instance) is Frames:
        return {name: attributes[name] for name in _FRAMES}
    if isinstance(instance, StoredChannel):
        return {_RENAMED_IN_CHANNELS.get(name, name): value for name, value in attributes.items()}
    return attributes


def _is_new_and_idle(name: str, link: LinkSettings) -> bool:
    setting = LINK_SETTINGS.get(name)
    if setting is None or setting.since <= _RELEASED_FORMAT:
        return False
    return setting.cell(link) == setting.implied_by(vars(link))
