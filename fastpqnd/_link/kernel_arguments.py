"""A link in the form that the drawing kernels take."""

import functools
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np

from .._runtime.memory_budget import require_memory
from ..kernels.compiler.named_fields import as_record, record_dtype
from ..kernels.drivers.decode_frame import decode_frame
from ..kernels.estimators.training import Estimator
from ..kernels.passes.frame import Form
from ..kernels.sources.coded_symbols import encode_frame
from ..kernels.sources.coding import Coding
from ..kernels.sources.estimated_csi import estimate_channel, estimate_group, fill_pilots
from ..kernels.sources.transmit import Receiver, send
from .channels import Channel
from .coding.codes import LDPC
from .coding.kernel_code import NO_BLOCKS, code_for
from .constellation import constellation_record
from .csi import ESTIMATORS, PERFECT, ChannelEstimator
from .kernel_frames import read_only
from .modulation import BITS_PER_SYMBOL
from .pilots import Prior, make_estimator, make_prior, prior_basis, warn_of_too_few_pilots
from .settings import LinkSettings
from .small_frames import ratios_kernel
from .user_powers import user_powers

_SPARE_SAMPLES = 16


def source_arguments(
    links: Sequence[LinkSettings], dtype: np.dtype, decodes: bool = False
) -> tuple[Estimator, Coding, np.ndarray]:
    """What a driver needs beside the model to draw these links' frames, and perhaps decode.

    Any links that estimate the channel come last, and all do it in one way.
    """
    link, heard = links[-1], [Receiver(each.noise_var, each.threshold_var) for each in links]
    estimator = _unused(dtype) if link.csi == PERFECT else training_of(link, dtype)[1]
    return estimator, coding_of(link, dtype, decodes), np.array(heard, record_dtype(Receiver))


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


class _Training(NamedTuple):
    """What a link's estimator depends on."""

    kind: ChannelEstimator
    channel: Channel
    users: int
    subcarriers: int
    active: int
    spread_db: float

    @classmethod
    def of(cls, link: LinkSettings) -> Self:
        sizes = link.users, link.subcarriers, link.active_count
        return cls(ESTIMATORS("csi", link.csi), link.profile, *sizes, link.power_spread_db)

    def checked_basis(self) -> np.ndarray:
        size = 16 * self.kind.pilot_count(self.users) * (4 * self.users + 3) * self.subcarriers
        require_memory(size, "csi", str(self.kind), "use fewer pilots")
        return prior_basis(self.channel, self.users, self.subcarriers, self.active)


def training_of(link: LinkSettings, dtype: np.dtype) -> tuple[Prior, Estimator]:
    return _set_up(_Training.of(link), dtype)


def check_training(links: Iterable[LinkSettings], dtype: np.dtype) -> None:
    """Refuse a channel that cannot be estimated, and warn of too few pilots, before any runs."""
    trainings = dict.fromkeys(_Training.of(link) for link in links if link.csi != PERFECT)
    unknowns = [each.users * len(each.checked_basis()) for each in trainings]
    warned = set()
    for each, count in zip(trainings, unknowns, strict=True):
        pilots = each.kind.pilot_count(each.users)
        # Random pilots with a few samples to spare always suffice.
        if (
            pilots * each.active < count + _SPARE_SAMPLES
            and (key := (pilots, *each[1:5])) not in warned
        ):
            warned.add(key)
            warn_of_too_few_pilots(_set_up(each, dtype)[1], each.active)


# Neighbouring links of a sweep, and a cluster's tasks, nearly always share one.
@functools.lru_cache(maxsize=4)
def _set_up(training: _Training, dtype: np.dtype) -> tuple[Prior, Estimator]:
    kind, channel, users, subcarriers, _, spread_db = training
    amplitudes = np.sqrt(user_powers(users, spread_db))
    prior = make_prior(channel, training.checked_basis(), amplitudes, dtype)
    pilots = np.empty((kind.pilot_count(users), users, subcarriers), dtype)
    fill_pilots[dtype](constellation_record("qpsk"), pilots.reshape(-1, subcarriers))
    return prior, make_estimator(kind, prior, pilots)


@functools.cache
def _unused(dtype: np.dtype) -> Estimator:
    matrix, table = np.empty((0, 0), dtype), np.empty((0, 0))
    arrays = (
        np.empty((0, 0, 0), dtype),
        table,
        matrix,
        matrix,
        False,
        *[matrix] * 3,
        np.empty(0),
        table,
    )
    form = read_only(as_record(Form(*[0] * len(Form._fields))))
    return Estimator._make([0, 0, *arrays, form, constellation_record("qpsk")])
