"""Each kind of channel as the model that the drawing kernels take. To add one, register it here."""

import functools
import math

import numpy as np

from .._runtime.fftw_plans import plans_for
from ..kernels.compiler.named_fields import as_record
from ..kernels.numerics.fft import BLOCK
from ..kernels.numerics.matrix_product import as_panels
from ..kernels.simd.scratch_rows import padded_length
from ..kernels.sources.independent import draw_paths, draw_rayleigh
from ..kernels.sources.line_array import draw_array, prepare_array
from ..kernels.sources.model import ChannelModel, ModelFacts
from ..kernels.sources.stored import choose_users, draw_stored
from .channels import TDL, Channel, CustomChannel, StoredChannel
from .channels.line_of_sight import power_shares
from .kernel_frames import read_only
from .settings import LinkSettings
from .user_powers import user_powers

# With fewer directions, or fewer for each antenna, a wide spread's covariance is off by over 0.012.
_LEAST_DIRECTIONS, _DIRECTIONS_PER_ANTENNA = 512, 4
_NO_TABLE, _NOTHING_STORED = np.empty((0, 0)), np.empty((0, 0, 0, 0), complex)


def channel_model(
    link: LinkSettings, dtype: np.dtype, seed: int = 0, numbers: range = range(0)
) -> ChannelModel:
    """One that can draw the frames with those numbers."""
    if isinstance(link.channel, CustomChannel):
        return _from_function(link, link.channel, dtype, seed, numbers)
    return _line_array(link, dtype) if link.has_geometry else _model_of(link.channel, link, dtype)


def model_bytes(link: LinkSettings, dtype: np.dtype) -> int:
    """What a worker holds of a frame's gains, beside the frame itself."""
    rows = link.antennas * link.users
    if isinstance(link.channel, CustomChannel):
        return 2 * 16 * rows * (link.profile.tap_count() or link.subcarriers)
    if not link.has_geometry:
        return 0
    spare = (2 * BLOCK + 3) * _direction_count(link.antennas)
    return dtype.itemsize * (rows * len(link.channel.tap_powers()) + spare)


def _model(
    facts: ModelFacts,
    amplitudes: np.ndarray,
    paths: np.ndarray,
    stored: np.ndarray = _NOTHING_STORED,
    angles: np.ndarray = _NO_TABLE,
) -> ChannelModel:
    return ChannelModel(read_only(as_record(facts)), amplitudes, paths, read_only(stored), angles)


def _user_amplitudes(link: LinkSettings) -> np.ndarray:
    return np.sqrt(user_powers(link.users, link.power_spread_db))[:, None]


@functools.lru_cache(maxsize=8)
def _paths(channel: Channel, subcarriers: int, dtype: np.dtype) -> np.ndarray:
    if channel.tap_count():
        return np.empty((0, 0), dtype)
    return as_panels(channel.path_responses(subcarriers), dtype)


@functools.singledispatch
def _model_of(channel: Channel, link: LinkSettings, dtype: np.dtype) -> ChannelModel:
    facts = ModelFacts(draw_rayleigh[dtype].address, channel.tap_count(), has_taps=True)
    amplitudes = _user_amplitudes(link) * np.sqrt(channel.tap_powers())
    return _model(facts, amplitudes, np.empty((0, 0), dtype))


@_model_of.register
def _(channel: TDL, link: LinkSettings, dtype: np.dtype) -> ChannelModel:
    facts = ModelFacts(draw_paths[dtype].address, len(channel.tap_powers()), has_taps=False)
    facts = facts._replace(has_line_of_sight=channel.has_line_of_sight)
    return _model(facts, _user_amplitudes(link), _paths(channel, link.subcarriers, dtype))


@_model_of.register
def _(channel: StoredChannel, link: LinkSettings, dtype: np.dtype) -> ChannelModel:
    facts = ModelFacts(draw_stored[dtype].address, channel.tap_count(), channel.has_taps)
    facts = facts._replace(prepare=choose_users[dtype].address, prepared=link.users)
    gains = channel.link_gains(link.subcarriers, link.active_count)
    return _model(facts, _user_amplitudes(link), np.empty((0, 0), dtype), gains)


def _from_function(
    link: LinkSettings, channel: CustomChannel, dtype: np.dtype, seed: int, numbers: range
) -> ChannelModel:
    taps = link.profile.tap_count()
    facts = ModelFacts(draw_stored[dtype].address, taps, taps > 0, first_frame=numbers.start)
    gains = channel.frames((link.antennas, link.users, link.subcarriers), seed, numbers, dtype)
    return _model(facts, _user_amplitudes(link), np.empty((0, 0), dtype), gains)


def _direction_count(antennas: int) -> int:
    return max(_LEAST_DIRECTIONS, 1 << (_DIRECTIONS_PER_ANTENNA * antennas - 1).bit_length())


@functools.lru_cache(maxsize=4)
def _angles(directions: int) -> np.ndarray:
    edges = np.arcsin(np.clip((2 * np.arange(directions + 2) - 1) / directions - 1, -1, 1))
    table = np.zeros((2, padded_length.py_func(directions + 1)))
    table[:, : directions + 1] = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    return table


def _line_array(link: LinkSettings, dtype: np.dtype) -> ChannelModel:
    channel, (scattered, direct) = link.channel, power_shares(link.rician_k_db)
    powers, paths = channel.tap_powers(), _paths(channel, link.subcarriers, dtype)
    shares = np.append(scattered * powers, direct)
    if isinstance(channel, TDL):  # its paths' responses hold their powers
        shares /= np.append(powers, powers[0])
        if channel.has_line_of_sight:
            shares[[0, -1]] = 0, 1
    spread, directions = link.angular_spread_deg, _direction_count(link.antennas)
    plans = plans_for(directions, dtype)
    facts = ModelFacts(
        draw_array[dtype].address,
        len(powers),
        has_taps=not paths.size,
        prepare=prepare_array[dtype].address,
        prepared=link.antennas * link.users * len(powers),
        spread=-1 if spread is None else math.radians(spread),
        directions=directions,
        execute=plans.execute,
        inverse=plans.inverse,
    )
    return _model(
        facts, _user_amplitudes(link) * np.sqrt(shares), paths, angles=_angles(directions)
    )
