"""A user's channels, as responses or as taps: checked against the received samples."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import InputError, subscripted
from .._link.channel_form import ChannelForm, choose_form
from .._link.guard_band import active_part, guard_band
from .._link.taps import Taps
from .._validation.arrays import as_numbers, check_finite, complex_type, contiguous
from .._validation.scalars import LEAST_POWER
from .samples import LARGEST_GAIN


@dataclass(frozen=True)
class GivenChannel:
    gains: np.ndarray  # (..., N, K, V or L), contiguous
    has_taps: bool
    subcarriers: int
    energy: float  # Σ|Λ|² over all its frames

    @property
    def shape(self) -> tuple[int, ...]:
        return self.gains.shape[:-3]

    @functools.cached_property
    def form(self) -> ChannelForm:
        antennas, users, length = self.gains.shape[-3:]
        return choose_form(antennas, users, self.subcarriers, length * self.has_taps)

    def response(self, index: tuple[Any, ...]) -> np.ndarray:
        """The response at an index that stops short of the last axis."""
        gains = self.gains[index]
        return np.fft.fft(gains.astype(complex), self.subcarriers) if self.has_taps else gains

    def on_subcarrier(self, frame: tuple[int, ...], subcarrier: int) -> np.ndarray:
        """(N, K)."""
        gains = self.gains[frame]
        if not self.has_taps:
            return gains[..., subcarrier]
        turns = np.arange(gains.shape[-1]) * subcarrier / self.subcarriers
        return gains @ np.exp(-2j * np.pi * turns)

    def check_every_user_is_heard(self, active: int) -> None:
        # One antenna nearly always settles it, which spares a pass over the whole response.
        first = self.response((..., 0, slice(None), slice(None)))
        if np.abs(active_part(first, active)).min() ** 2 >= LEAST_POWER:
            return
        for frame in np.ndindex(self.shape):
            power = np.zeros(first.shape[-2:])
            power[:, guard_band(active, self.subcarriers)] = np.inf
            for antenna in range(self.form.antennas):
                power += np.square(np.abs(self.response((*frame, antenna))))
                if power.min() >= LEAST_POWER:
                    break
            else:
                self._refuse_silence(frame, *map(int, divmod(power.argmin(), self.subcarriers)))

    def _refuse_silence(self, frame: tuple[int, ...], user: int, subcarrier: int) -> None:
        raise InputError(
            subscripted("response", (*frame, ":", user, subcarrier)),
            np.abs(self.on_subcarrier(frame, subcarrier)[:, user]).max(),
            f"user {user}'s channel is zero (or below {LEAST_POWER:g} in power) on subcarrier "
            f"{subcarrier}, so nothing can be detected there; drop that user, supply a gain "
            "or, for a guard band, set active_subcarriers",
        )


def check_given_channel(response: Any, received: np.ndarray, threads: int | None) -> GivenChannel:
    has_taps = isinstance(response, Taps)
    gains = as_numbers("response", response.h if has_taps else response)
    _check_shapes(received, gains, has_taps)
    gains, subcarriers = contiguous("response", gains, complex_type(gains)), received.shape[-1]
    energy = check_finite("response", gains, LARGEST_GAIN, threads)
    return GivenChannel(gains, has_taps, subcarriers, energy * (subcarriers if has_taps else 1))


def _broadcast(first: tuple[int, ...], second: tuple[int, ...]) -> bool:
    return all(a == b or 1 in (a, b) for a, b in zip(first[::-1], second[::-1], strict=False))


def _check_shapes(received: np.ndarray, gains: np.ndarray, has_taps: bool) -> None:
    axes = f"(..., antennas, users, {'taps' if has_taps else 'subcarriers'})"
    if gains.ndim < 3:
        raise InputError("response", gains, f"use shape {axes}, and keep the axis of a lone user")
    length = gains.shape[-1]
    subcarriers = max(length, *received.shape[-1:], 0) if has_taps else length
    expected = (*gains.shape[:-2], subcarriers)
    if received.shape[-2:] == expected[-2:] and _broadcast(received.shape, expected):
        return
    if sorted(received.shape) == sorted(expected):
        fix = "it looks transposed, so reorder its axes"
    elif received.ndim == len(expected) and set(received.shape) <= set(gains.shape):
        fix = "the response looks transposed, so reorder its axes"
    elif received.shape[-2:] == expected[-2:]:
        fix = "give both the same frames, or give one a length of 1 on the axes that it shares"
    elif received.shape[-2:-1] != expected[-2:-1]:
        fix = "give both the same frames, antennas and subcarriers"
    elif has_taps:
        fix = f"a symbol needs at least as many samples as the {length} taps"
    else:
        fix = "give both the same subcarriers"
        fix += ", or if these are taps, pass fp.Taps(h)" * (length < received.shape[-1])
    raise InputError(
        "received",
        received,
        f"response of shape {gains.shape} = {axes} "
        f"needs shape {expected} = (..., antennas, subcarriers); {fix}",
    )
