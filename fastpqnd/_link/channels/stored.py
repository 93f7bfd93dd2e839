"""Channels that come from a user's file or array, in place of a statistical model."""

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..._errors import InputError
from ..._runtime.memory_budget import require_memory
from ..._validation.scalars import LEAST_POWER
from ..guard_band import active_indices, active_part, guard_band
from .base import Channel
from .delay_profile import DelayProfile
from .modes import calibrated, leading_modes, nearest_taps
from .profile_fit import fit_profile, mixtures
from .scaling import active_powers, unit_powers


@dataclass(frozen=True, eq=False, repr=False)
class StoredChannel(Channel):
    """What `load_channels` returns. Its text form names its content, and not its file."""

    name: ClassVar = "file"
    last_axis: ClassVar = "subcarriers"  # unless they are taps
    # For legends. It is no field, since it is no part of what the channel is.
    label: ClassVar[str | None] = None
    gains: np.ndarray  # (F, N, K, V or L) read-only complex128, in FFT order
    has_taps: bool
    digest: str
    # Returns the channel afresh from its file, if it has one. It travels in the channel's place.
    reload: Callable[[], "StoredChannel"] | None
    normalize: str  # "user", "frame" or "none"

    def __post_init__(self) -> None:
        pass

    @property
    def shape(self) -> tuple[int, ...]:
        """(frames, antennas, users, subcarriers or taps or paths)."""
        return self.gains.shape

    def at(self, subcarriers: int) -> "StoredChannel":
        """The channel as a response or as taps, for a link of this many subcarriers."""
        return self

    def link_gains(self, subcarriers: int, active: int) -> np.ndarray:
        """The response or the taps, normalized over the subcarriers that the link uses."""
        if self.needs_scaling(subcarriers, active):
            return _normalized(self, subcarriers, active)
        return self.at(subcarriers).gains

    def needs_scaling(self, subcarriers: int, active: int) -> bool:
        """Whether the link's guard band had a part in normalizing the channel as it was loaded."""
        if active == subcarriers or self.normalize == "none":
            return False
        guard = guard_band(active, subcarriers)
        return self.has_taps or bool(self.at(subcarriers).occupied[guard].any())

    @functools.cached_property
    def occupied(self) -> np.ndarray:
        """Whether each subcarrier, tap or path has a gain anywhere."""
        return np.asarray(self.gains.any(axis=(0, 1, 2)))

    def fitted_profile(self, subcarriers: int, active: int) -> DelayProfile:
        if (band := (subcarriers, active)) not in self._fitted_profiles:
            responses = np.fft.fftshift(_sample_responses(self, *band), axes=1)
            self._fitted_profiles[band] = fit_profile(responses, subcarriers)
        return self._fitted_profiles[band]

    @functools.cached_property
    def _fitted_profiles(self) -> dict[tuple[int, int], DelayProfile]:
        return {}

    def count_strong_taps(self, subcarriers: int, active: int | None = None) -> int:
        profile = self.fitted_profile(subcarriers, active or subcarriers)
        return profile.count_strong_taps(subcarriers)

    def path_responses(self, subcarriers: int) -> np.ndarray:
        return self.prior_modes(subcarriers, subcarriers)

    def prior_modes(self, subcarriers: int, active: int) -> np.ndarray:
        return _prior_modes(self, subcarriers, active)

    @functools.cached_property
    def _delay_profile(self) -> np.ndarray:
        """Each tap's mean power, in the file's own scale."""
        total = np.zeros(self.shape[-1])
        for gains in self.gains.reshape(-1, *self.shape[2:]):
            total += np.square(abs(gains if self.has_taps else np.fft.ifft(gains))).sum(axis=0)
        profile, occupied = total / np.prod(self.shape[:-1]), self.occupied
        return profile if self.has_taps or occupied.all() else _without_leakage(profile, occupied)

    def relative_powers(self) -> np.ndarray:
        return self._delay_profile

    @property
    def _holder(self) -> str:
        return "the channel's file" if self.reload else "the channel's array"

    def _length(self) -> int:
        return self.shape[-1]

    def tap_count(self) -> int:
        return self._length() if self.has_taps else 0

    def check_subcarriers(self, subcarriers: int) -> None:
        if not self.has_taps and subcarriers != self.shape[-1]:
            advice = f"{self._holder} holds {self.shape[-1]}; use that many"
            raise InputError("subcarriers", subcarriers, advice)
        super().check_subcarriers(subcarriers)

    def check_link(self, antennas: int, users: int, subcarriers: int, active: int) -> None:
        sizes = zip(("antennas", "users"), (antennas, users), self.shape[1:3], strict=True)
        for name, wanted, held in sizes:
            if wanted > held:
                raise InputError(name, wanted, f"{self._holder} holds {held}; use at most that")
        self.check_subcarriers(subcarriers)
        for frame, gains in enumerate(self.link_gains(subcarriers, active)):
            self._check_every_user_is_heard(frame, gains[:antennas], subcarriers, active)

    def _check_every_user_is_heard(
        self, frame: int, gains: np.ndarray, subcarriers: int, active: int
    ) -> None:
        power: Any = 0
        for antenna in gains:  # the first nearly always settles it
            response = np.fft.fft(antenna, subcarriers) if self.has_taps else antenna
            power += np.square(abs(active_part(response, active)))
            if power.min() >= LEAST_POWER:
                return
        user, index = np.unravel_index(power.argmin(), power.shape)
        raise InputError(
            "channel",
            self,
            f"in its frame {frame}, user {user} is zero (or below {LEAST_POWER:g} in power) on "
            f"subcarrier {active_indices(active, subcarriers)[index]} in FFT order, at all "
            f"{len(gains)} antennas; for a guard band set active_subcarriers, and check `centered`",
        )

    def __str__(self) -> str:
        return f"{self.name}:digest={self.digest}"

    def __repr__(self) -> str:
        last = "taps" if self.has_taps else self.last_axis
        return f"<channel {self} of (frames, antennas, users, {last}) = {self.shape}>"

    @property
    def _identity(self) -> tuple[str, str]:
        """Gains that need no scaling on the whole band may still need it on a part."""
        return self.digest, self.normalize

    def __eq__(self, other: object) -> bool:
        return isinstance(other, StoredChannel) and other._identity == self._identity

    def __hash__(self) -> int:
        return hash(self.digest)

    def __reduce__(self) -> tuple[Any, ...]:
        state = {"label": self.label}
        if self.reload:
            return _restore, (_Origin(self.digest, self.normalize, self.reload),), state
        fields = (getattr(self, each.name) for each in dataclasses.fields(self))
        return _rebuild, (type(self), *fields), state

    def __deepcopy__(self, _: Any) -> "StoredChannel":
        return self


# A grid's links, and a cluster's tasks, nearly always share one of these.
@functools.lru_cache(maxsize=4)
def _normalized(channel: StoredChannel, subcarriers: int, active: int) -> np.ndarray:
    gains, refuse = channel.at(subcarriers).gains, functools.partial(InputError, "channel", channel)
    require_memory(gains.nbytes, "channel", channel, "load fewer frames")
    powers = active_powers(gains, channel.has_taps, subcarriers, active)
    gains = gains / np.sqrt(unit_powers(refuse, powers, channel.normalize))[:, None, :, None]
    gains.flags.writeable = False
    return gains


def _sample_responses(channel: StoredChannel, subcarriers: int, active: int) -> np.ndarray:
    """Rows of the active subcarriers that have the channel's statistics, and are not too many."""
    gains = channel.link_gains(subcarriers, active)
    rows = mixtures(gains.reshape(-1, gains.shape[3]))
    responses = active_part(np.fft.fft(rows, subcarriers) if channel.has_taps else rows, active)
    if not responses.any():
        advice = f"it is zero on all {active} active subcarriers; check `centered`"
        raise InputError("channel", channel, advice)
    return responses


@functools.lru_cache(maxsize=4)
def _prior_modes(channel: StoredChannel, subcarriers: int, active: int) -> np.ndarray:
    paths = channel.fitted_profile(subcarriers, active).path_responses(subcarriers, active)
    if channel.has_taps:  # the estimate is held as that many taps too
        taps = nearest_taps(paths, channel.tap_count(), subcarriers)
        paths = active_part(np.fft.fft(taps, subcarriers), active)
    gains = channel.link_gains(subcarriers, active)
    power = active_powers(gains, channel.has_taps, subcarriers, active).mean()
    modes = calibrated(leading_modes(paths), _sample_responses(channel, subcarriers, active), power)
    modes.flags.writeable = False
    return modes


def _without_leakage(profile: np.ndarray, occupied: np.ndarray) -> np.ndarray:
    """Undo a guard band of zeros, by averaging each lag's correlation over its own pairs."""
    pairs = np.fft.ifft(np.square(abs(np.fft.fft(occupied)))).real.round()
    correlation = np.fft.fft(profile) * len(profile) / np.where(pairs > 0, pairs, np.inf)
    return np.fft.ifft(correlation).real.clip(0)


def _rebuild(kind: type[StoredChannel], *fields: Any) -> StoredChannel:
    channel = kind(*fields)
    channel.gains.flags.writeable = False  # pickling may drop this, and the kernels need it
    return channel


@dataclass(frozen=True)
class _Origin:
    digest: str
    normalize: str
    reload: Callable[[], StoredChannel] = dataclasses.field(compare=False)


@functools.lru_cache(maxsize=4)
def _restore(origin: _Origin) -> StoredChannel:
    channel = origin.reload()
    if channel.digest != origin.digest:
        raise InputError(
            "channel", channel, "its file has changed since it was loaded; load it again"
        )
    return channel
