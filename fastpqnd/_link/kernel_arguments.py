"""A link in the form that the drawing kernels take."""

import functools
from collections.abc import Iterable, Sequence

import numpy as np

from .._runtime.memory_budget import require_memory
from ..kernels.compiler.named_fields import as_record, record_dtype
from ..kernels.detectors.channel_estimate import Estimator
from ..kernels.drivers.decode_frame import decode_frame
from ..kernels.passes.frame import Form
from ..kernels.sources.coded_symbols import encode_frame
from ..kernels.sources.coding import Coding
from ..kernels.sources.estimated_csi import estimate_channel, estimate_group, fill_pilots
from ..kernels.sources.transmit import Receiver, send
from .channels import Channel
from .coding.codes import LDPC
from .coding.kernel_code import NO_BLOCKS, code_for
from .constellation import constellation_record
from .csi import PERFECT, pilot_count
from .modulation import BITS_PER_SYMBOL
from .pilots import basis_taps, make_estimator, prior_basis
from .settings import LinkSettings
from .small_frames import ratios_kernel
from .user_powers import user_powers


def source_arguments(
    links: Sequence[LinkSettings], dtype: np.dtype, decodes: bool = False
) -> tuple[Estimator, Coding, np.ndarray]:
    """What a driver needs beside the model to draw these links' frames, and if asked to decode them.

    Any links that estimate the channel come last, and all do it in one way.
    """
    link = links[-1]
    is_known = link.csi == PERFECT
    estimator = (
        _unused(dtype) if is_known else _estimator(*_training(link), link.power_spread_db, dtype)
    )
    heard = [Receiver(each.noise_var, each.threshold_var) for each in links]
    receivers = np.array(heard, record_dtype(Receiver))
    return estimator, coding_of(link, dtype, decodes), receivers


def drawing_addresses(link: LinkSettings, dtype: np.dtype) -> tuple[int, int, int]:
    """The first fields of `Drawing`."""
    if link.csi == PERFECT:
        return send[dtype].address, 0, 0
    return send[dtype].address, estimate_channel[dtype].address, estimate_group[dtype].address


def coding_of(link: LinkSettings, dtype: np.dtype, decodes: bool) -> Coding:
    if not isinstance(link.code, LDPC):
        return Coding(NO_BLOCKS)
    width = BITS_PER_SYMBOL[link.modulation]
    n = link.data_symbols * link.active_count * width
    ratios = ratios_kernel(link.users, link.subcarriers)
    kernels = [encode_frame, ratios, decode_frame] if decodes else [encode_frame]
    addresses = (kernel[dtype].address for kernel in kernels)
    blocks, slot = code_for(link.code.message_bits(n), n, width), link.data_symbols
    return Coding(blocks, slot, n // slot, link.code.iterations, *addresses)


def _training(link: LinkSettings) -> tuple[Channel, int, int, int, int]:
    count = pilot_count(link.csi, link.users)
    return link.profile, count, link.users, link.subcarriers, link.active_count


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
    fill_pilots[dtype](constellation_record("qpsk"), pilots.reshape(-1, subcarriers))
    return make_estimator(
        pilots, basis, np.sqrt(user_powers(users, spread_db)), basis_taps(channel, basis)
    )


@functools.cache
def _unused(dtype: np.dtype) -> Estimator:
    arrays = np.empty((0, 0, 0), dtype), *[np.empty((0, 0), dtype)] * 5, np.empty(0)
    return Estimator(
        *arrays, as_record(Form(*[0] * len(Form._fields))), constellation_record("qpsk")
    )
