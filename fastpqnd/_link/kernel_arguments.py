"""A link in the form that the drawing kernels take."""

import functools
from collections.abc import Iterable

import numpy as np

from .._runtime.memory_budget import require_memory
from ..kernels.compiler.named_fields import as_record
from ..kernels.detectors.bit_ratios import bit_ratios
from ..kernels.detectors.channel_estimate import Estimator
from ..kernels.drivers.decode_frame import decode_frame
from ..kernels.numerics.matrix_product import as_panels
from ..kernels.passes.frame import Form
from ..kernels.sources.coded_symbols import encode_frame
from ..kernels.sources.coding import Coding
from ..kernels.sources.estimated_csi import draw_estimated, estimate_group, fill_pilots
from ..kernels.sources.model import ChannelData, Uplink
from ..kernels.sources.rayleigh import draw_rayleigh
from ..kernels.sources.tdl_and_stored import draw_tabulated
from .channels import TDL, Channel, StoredChannel
from .coding.codes import LDPC
from .coding.kernel_code import NO_BLOCKS, code_for
from .csi import PERFECT, pilot_count
from .modulation import BITS_PER_SYMBOL
from .pilots import basis_taps, make_estimator, prior_basis
from .settings import LinkSettings
from .user_powers import user_powers

_NOTHING_STORED = np.empty((0, 0, 0, 0), complex)
_NOTHING_STORED.flags.writeable = False


def _is_tabulated(link: LinkSettings) -> bool:
    return isinstance(link.channel, TDL | StoredChannel)


def source_addresses(link: LinkSettings, dtype: np.dtype) -> tuple[int, int, int]:
    """The kernels that draw a frame, that draw its true channel, and that estimate it."""
    true = (draw_tabulated if _is_tabulated(link) else draw_rayleigh)[dtype].address
    if link.csi == PERFECT:
        return true, true, 0
    return draw_estimated[dtype].address, true, estimate_group[dtype].address


def source_arguments(
    link: LinkSettings, dtype: np.dtype, decodes: bool = False
) -> tuple[int, Uplink, ChannelData, Estimator, Coding]:
    """What a driver needs in order to draw this link's frames, and if asked to decode them."""
    source, true_source, estimating = source_addresses(link, dtype)
    is_known = link.csi == PERFECT
    estimator = (
        _unused(dtype) if is_known else _estimator(*_training(link), link.power_spread_db, dtype)
    )
    uplink = Uplink(
        np.empty(0)
        if _is_tabulated(link)
        else _tap_scales(link.channel, link.users, link.power_spread_db),
        _user_amplitudes(link.users, link.power_spread_db),
        link.threshold_var,
        true_source,
        estimating,
    )
    data = _channel_data(link.channel, link.subcarriers, link.active_count, dtype)
    return source, uplink, data, estimator, coding_of(link, dtype, decodes)


def coding_of(link: LinkSettings, dtype: np.dtype, decodes: bool) -> Coding:
    if not isinstance(link.code, LDPC):
        return Coding(NO_BLOCKS)
    width = BITS_PER_SYMBOL[link.modulation]
    n = link.active_count * width
    kernels = [encode_frame, bit_ratios, decode_frame] if decodes else [encode_frame]
    addresses = (kernel[dtype].address for kernel in kernels)
    return Coding(code_for(link.code.message_bits(n), n, width), link.code.iterations, *addresses)


@functools.lru_cache(maxsize=16)
def _tap_scales(channel: Channel, users: int, spread_db: float) -> np.ndarray:
    return np.outer(_user_amplitudes(users, spread_db), np.sqrt(channel.tap_powers())).repeat(2)


@functools.lru_cache(maxsize=64)
def _user_amplitudes(users: int, spread_db: float) -> np.ndarray:
    return np.sqrt(user_powers(users, spread_db))


def _channel_data(channel: Channel, subcarriers: int, active: int, dtype: np.dtype) -> ChannelData:
    if isinstance(channel, TDL):
        paths = as_panels(channel.path_responses(subcarriers), dtype)
        return ChannelData(paths, channel.has_line_of_sight, _NOTHING_STORED, False)
    if isinstance(channel, StoredChannel):
        gains = channel.link_gains(subcarriers, active)
        return ChannelData(np.empty((0, 0), dtype), False, gains, channel.has_taps)
    return ChannelData(np.empty((0, 0), dtype), False, _NOTHING_STORED, False)


def _training(link: LinkSettings) -> tuple[Channel, int, int, int, int]:
    count = pilot_count(link.csi, link.users)
    return link.channel, count, link.users, link.subcarriers, link.active_count


def check_training(links: Iterable[LinkSettings]) -> None:
    """Refuse a channel that cannot be estimated, before any link runs."""
    for training in dict.fromkeys(_training(link) for link in links if link.csi != PERFECT):
        _checked_basis(*training)


def _checked_basis(
    channel: Channel, count: int, users: int, subcarriers: int, active: int
) -> np.ndarray:
    size = 16 * count * (4 * users + 3) * subcarriers
    require_memory(size, "csi", f"estimated:pilots={count}", "use fewer pilots")
    return prior_basis(channel, users, subcarriers, active)


# Neighbouring links of a sweep, and a cluster's tasks, nearly always share one.
@functools.lru_cache(maxsize=4)
def _estimator(
    channel: Channel,
    count: int,
    users: int,
    subcarriers: int,
    active: int,
    spread_db: float,
    dtype: np.dtype,
) -> Estimator:
    basis = _checked_basis(channel, count, users, subcarriers, active)
    pilots = np.empty((count, users, subcarriers), dtype)
    fill_pilots[dtype](pilots.reshape(-1, subcarriers))
    return make_estimator(
        pilots, basis, _user_amplitudes(users, spread_db), basis_taps(channel, basis)
    )


@functools.cache
def _unused(dtype: np.dtype) -> Estimator:
    arrays = np.empty((0, 0, 0), dtype), *[np.empty((0, 0), dtype)] * 5, np.empty(0)
    return Estimator(*arrays, as_record(Form(*[0] * len(Form._fields))))
