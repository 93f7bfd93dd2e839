"""A user's own channel model: a Python function that draws each frame's gains."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import inspect
import logging
import re
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..._errors import InputError
from ..._signatures import as_typed
from ..._validation.components import setting
from ..._validation.scalars import one_line, optional
from ..._validation.user_functions import check_version, name_of
from .base import Channel
from .given_gains import Shape, UnusableGains, draw_gains
from .profile_fit import mixtures
from .stored import StoredChannel

# The survey's draws come from a seed that no sweep can have.
_SURVEY_SEED = 2**63
# It keeps this many rows, from so many draws, and from that many antennas of each.
_SURVEY_ROWS, _LEAST_DRAWS, _MOST_DRAWS, _SURVEY_ANTENNAS = 1024, 16, 256, 16
_USUAL_POWERS = (0.5, 2)


class ChannelFailure(InputError):
    """The function has failed. The number of the frame is in `frame`."""

    frame = 0


def _check_function(argument: str, value: Any) -> Callable[..., Any]:
    advice = "use a function of (rng, antennas, users) that returns (N, K, L) taps"
    if not callable(value) or inspect.isclass(value):
        raise InputError(argument, value, advice)
    try:
        with contextlib.suppress(ValueError):  # compiled functions may have no signature
            inspect.signature(value).bind("rng", "antennas", "users")
    except TypeError as error:
        raise InputError(argument, name_of(value), f"{error}; {advice}") from None
    return value


@as_typed
@dataclass(frozen=True)
class CustomChannel(Channel):
    """Your own channel model, with a label and a version. A link also takes the bare function.

    The function is called as `function(rng, antennas, users)` for each frame. `rng` is a
    `numpy.random.Generator`, seeded from the sweep's seed and the frame's number, so take every
    random number from it. The function returns one of:

    - `(N, K, L)` complex taps, one sample apart;
    - a tuple of `(N, K, P)` complex gains of paths, and their delays in samples, as `(P,)`,
      `(K, P)` or `(N, K, P)`.

    Its power is taken as it is, so give each antenna and user a mean of about 1.

    Args:
        function: The model.
        label: What plots call it; by default, the function's name.
        version: Such as `"v2"`. Saved rows resume only under the same version, which by default is
            a digest of the function's code.

    Examples:
        >>> import fastpqnd as fp
        >>> def two_taps(rng, antennas, users):
        ...     return rng.normal(size=(antennas, users, 2, 2)) @ [0.5, 0.5j]
        >>> mine = fp.CustomChannel(two_taps, label="Two taps", version="v1")
        >>> fp.sweep(channel=mine, snr_db=5, max_frames=5).channel.tolist()
        ['custom:name=two_taps:version=v1']
    """

    name: ClassVar = "custom"
    function: Callable[..., Any] = setting(None, _check_function)
    label: str | None = setting(None, optional(one_line))
    version: str | None = setting(None, check_version)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "label", self.label or name_of(self.function))
        # It travels with copies, so that a cluster's worker makes each survey only once.
        object.__setattr__(self, "_token", uuid.uuid4())

    def __str__(self) -> str:
        name = re.sub(r"\W+", "_", str(self.label).lower())
        return f"{self.name}:name={name}" + (f":version={self.version}" if self.version else "")

    def __hash__(self) -> int:
        return hash(self.label)  # the function may be unhashable

    def check_subcarriers(self, subcarriers: int) -> None:
        pass

    def profile(self, antennas: int, users: int, subcarriers: int) -> Channel:
        return self.survey((antennas, users, subcarriers)).channel

    def survey(self, shape: Shape) -> Survey:
        return _survey(_Surveyed(vars(self)["_token"], shape, self))

    def frames(self, shape: Shape, seed: int, numbers: range, dtype: np.dtype) -> np.ndarray:
        """Their (F, N, K, L) taps or, if the survey found paths, their (F, N, K, V) responses."""
        survey = self.survey(shape)
        taps = survey.channel.tap_count()
        out = np.empty((len(numbers), *shape[:2], taps or shape[2]), complex)
        for gains, number in zip(out, numbers, strict=True):
            try:
                drawn = draw_gains(self.function, seed, number, shape)
                if survey.failure:
                    raise UnusableGains(survey.failure)
                drawn.fill(gains, taps > 0, dtype)
            except UnusableGains as problem:
                failure = ChannelFailure("channel", self.label, f"in frame {number} it {problem}")
                failure.frame = number
                raise failure from problem.__cause__
        return out


class Survey(NamedTuple):
    """What a few draws show of a function."""

    channel: StoredChannel  # rows that have its statistics
    repeats: bool = False  # whether it draws the same from the same generator
    failure: str = ""  # if every draw failed, what the last did. The channel is then a stand-in


@dataclass(frozen=True)
class _Surveyed:
    token: uuid.UUID
    shape: Shape
    channel: CustomChannel = field(compare=False)


def _as_stored(rows: np.ndarray, has_taps: bool) -> StoredChannel:
    gains = np.array(rows, complex, order="C")[:, None, None]
    digest = hashlib.sha256(gains.tobytes() + str((gains.shape, has_taps)).encode()).hexdigest()
    return StoredChannel(gains, has_taps, digest, None, "none")


@functools.lru_cache(maxsize=64)
def _survey(wanted: _Surveyed) -> Survey:
    (antennas, users, subcarriers), function = wanted.shape, wanted.channel.function
    step, draws, failure = -(-antennas // _SURVEY_ANTENNAS), {}, ""
    count = min(max(4 * _SURVEY_ROWS // (antennas // step * users), _LEAST_DRAWS), _MOST_DRAWS)
    for number in range(count):
        try:
            draws[number] = draw_gains(function, _SURVEY_SEED, number, wanted.shape).every(step)
        except UnusableGains as problem:
            failure = str(problem)
    if not draws:
        return Survey(_as_stored(np.ones((1, 1)), has_taps=True), failure=failure)
    has_taps = all(each.delays is None for each in draws.values())
    length = max(each.gains.shape[2] for each in draws.values()) if has_taps else subcarriers
    parts, power = [], 0.0
    for each in draws.values():
        each.fill(
            gains := np.empty((*each.gains.shape[:2], length), complex), has_taps, gains.dtype
        )
        power += np.mean(abs(gains) ** 2) * (length if has_taps else 1) / len(draws)
        parts.append(mixtures(gains.reshape(-1, length), _SURVEY_ROWS // count))
    (number, first), repeats = next(iter(draws.items())), False
    with contextlib.suppress(UnusableGains):
        again = draw_gains(function, _SURVEY_SEED, number, wanted.shape).every(step).gains
        repeats = again.shape == first.gains.shape and np.allclose(again, first.gains, 1e-4, 0)
    if not _USUAL_POWERS[0] <= power <= _USUAL_POWERS[1]:
        _warn(wanted, f"has a mean power of {power:.3g}, which multiplies every SNR; scale it to 1")
    if not repeats:
        _warn(wanted, "does not repeat, so nor will its counts; take every random number from rng")
    return Survey(_as_stored(np.concatenate(parts), has_taps), repeats)


def _warn(wanted: _Surveyed, problem: str) -> None:
    message = "fastpqnd: with %d antennas and %d users, the channel %s %s."
    logging.getLogger("fastpqnd").warning(message, *wanted.shape[:2], wanted.channel.label, problem)
