"""Our own objects as a detector's digest sees them: with the attributes that they once had.

Users' saved rows carry that digest as their version, so a field that we add or rename must not
change it.
"""

import dataclasses
import functools
from typing import Any

from .._files.axes import CHANNEL_AXES
from .._link.channels import StoredChannel
from .._link.frames import Frames
from .._link.settings import LINK_SETTINGS, LinkSettings
from .._results.point import link_cells

# What frames have gained since was drawn along with these, and never differs by itself.
_FRAMES = ("received", "response", "thresholds", "noise_var", "symbols", "bits", "csi_nmse")
# Other settings count only where they differ from their implied values.
_ALWAYS_COUNTED = frozenset({"active_subcarriers", "csi"})
_ONCE_UNDERSCORED = ("gains", "has_taps", "digest", "reload")
_NO_PART_OF_IT = ("occupied", "_fitted_profiles", "label")


def as_released(
    instance: Any, attributes: dict[str, Any], unborn: frozenset[str]
) -> dict[str, Any]:
    """Return an object's attributes under their first names, less new ones that add nothing.

    `unborn` names further ones that are to count as new.
    """
    if isinstance(instance, LinkSettings):
        cells, counted = link_cells(instance), _ALWAYS_COUNTED - unborn
        idle = {
            name for name, each in LINK_SETTINGS.items() if cells[name] == each.implied_by(cells)
        }
        return {name: value for name, value in attributes.items() if name not in idle - counted}
    if type(instance) is Frames:
        return {name: attributes[name] for name in _FRAMES if name not in unborn}
    if isinstance(instance, StoredChannel):
        attributes = {n: v for n, v in attributes.items() if n not in _NO_PART_OF_IT}
        attributes["reload"] = _released_reload(instance.reload)
        if type(instance) is StoredChannel:  # its gains show this already
            del attributes["normalize"]
        return {f"_{n}" if n in _ONCE_UNDERSCORED else n: v for n, v in attributes.items()}
    return attributes


def _released_reload(reload: Any) -> Any:
    """The call that read a channel's file again, as it was first spelt if it could be."""
    if reload is None:
        return None
    source, normalize = reload.args
    if source.delays is not None or normalize not in ("user", "none"):
        return reload
    axes = ",".join(CHANNEL_AXES.parse(source.gains.axes))
    file = dataclasses.replace(source.gains, path=str(source.gains.path), axes=axes)
    return functools.partial(reload.func, file, source.centered, normalize == "user")
