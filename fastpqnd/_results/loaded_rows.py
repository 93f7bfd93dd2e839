"""Which rows the corrections to loaded channels touch."""

import dataclasses

from .._link.channels import StoredChannel
from .._link.channels.base import count_strong_in_leaky
from .._link.quantizers import PRQ
from .._link.settings import LinkSettings
from .point import Point


def _is_loaded(point: Point) -> bool:
    return point.channel.startswith(f"{StoredChannel.name}:")


def is_estimated(point: Point) -> bool:
    return _is_loaded(point) and point.csi != "perfect"


def has_guard_band(point: Point) -> bool:
    return _is_loaded(point) and point.active_subcarriers < point.subcarriers


def counts_strong_taps(point: Point) -> bool:
    name, _, given = point.quantizer.partition(":")
    is_overridden = any(each in given for each in ("variance", "threshold_snr_db", "strong_taps"))
    return _is_loaded(point) and name == PRQ.name and not is_overridden


def keeps_its_scale(link: LinkSettings) -> bool:
    assert isinstance(link.channel, StoredChannel)
    return not link.channel.needs_scaling(link.subcarriers, link.active_count)


def keeps_its_thresholds(link: LinkSettings) -> bool:
    """Revision 1 counted among the whole-sample taps of the whole band."""
    assert isinstance(link.channel, StoredChannel) and isinstance(link.quantizer, PRQ)
    count = count_strong_in_leaky(link.channel.at(link.subcarriers).relative_powers())
    before = dataclasses.replace(link.quantizer, strong_taps=count)
    return before.threshold_var(link) == link.threshold_var
