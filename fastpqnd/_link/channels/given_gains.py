"""Calling a user's channel function, and checking what it returns."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np

from ..._runtime.blas_threads import single_threaded_blas
from ..._validation.foreign_arrays import to_numpy
from ..._validation.user_functions import describe_raise

Shape = tuple[int, int, int]  # (N, K, V)
# Of a user, beyond which float32 could overflow or vanish.
_USABLE_POWERS = (1e-24, 1e24)


class UnusableGains(Exception):
    """Its text completes "the function ..."."""


class GivenGains(NamedTuple):
    gains: np.ndarray  # (N, K, L or P)
    delays: np.ndarray | None  # (N or 1, K or 1, P) in samples, for paths

    def every(self, step: int) -> Self:
        """A copy of those antennas' part."""
        delays = None if self.delays is None else self.delays[::step].copy()
        return self._replace(gains=self.gains[::step].copy(), delays=delays)

    def fill(self, out: np.ndarray, has_taps: bool, dtype: np.dtype) -> None:
        """Fill taps, or else a response, which needs no more precision than `dtype` has."""
        gains, length = self.gains, out.shape[2]
        if has_taps and (self.delays is not None or gains.shape[2] > length):
            what = f"{gains.shape[2]} taps" if self.delays is None else "paths"
            raise UnusableGains(
                f"returned {what}, where other draws had at most {length} taps. Always return the "
                "same kind and number, padded with zeros"
            )
        if has_taps:
            out[..., : gains.shape[2]], out[..., gains.shape[2] :] = gains, 0
        elif self.delays is None:
            out[:] = np.fft.fft(gains, length)
        else:
            _sum_paths(gains.astype(dtype), self.delays, out)


def _sum_paths(gains: np.ndarray, delays: np.ndarray, out: np.ndarray) -> None:
    def phases(own: np.ndarray) -> np.ndarray:
        turns = own[..., None] * np.fft.fftfreq(out.shape[2])
        angles = (-2 * np.pi * (turns - turns.round())).astype(gains.real.dtype)
        return np.cos(angles) + 1j * np.sin(angles)

    with single_threaded_blas():
        if len(delays) == 1:
            out.swapaxes(0, 1)[:] = gains.swapaxes(0, 1) @ phases(delays[0])
        for n in range(len(delays) if len(delays) > 1 else 0):
            out[n] = (gains[n, :, None] @ phases(delays[n]))[:, 0]


def draw_gains(function: Callable[..., Any], seed: int, number: int, shape: Shape) -> GivenGains:
    rng, (antennas, users, subcarriers) = np.random.default_rng([seed, number]), shape
    try:
        result = function(rng, antennas, users)
    except Exception as error:
        raise UnusableGains(describe_raise(error)) from error
    gains, delays = result if isinstance(result, tuple) and len(result) == 2 else (result, None)
    gains = _numbers(gains, "gains")
    if gains.ndim != 3 or gains.shape[:2] != (antennas, users) or not gains.size:
        wanted = f"({antennas}, {users}, L) = (antennas, users, taps or paths)"
        raise UnusableGains(f"returned shape {gains.shape}, not {wanted}")
    _check_powers(gains := np.ascontiguousarray(gains, complex))
    if delays is not None:
        return GivenGains(gains, _checked_delays(_numbers(delays, "delays"), gains, subcarriers))
    if gains.shape[2] > subcarriers:
        raise UnusableGains(
            f"returned {gains.shape[2]} taps, but there are only {subcarriers} subcarriers"
        )
    return GivenGains(gains, None)


def _numbers(value: Any, what: str) -> np.ndarray:
    if (array := to_numpy(value)).dtype.kind not in "iufc" or np.ma.is_masked(value):
        raise UnusableGains(f"returned a {type(value).__name__} as its {what}, not plain numbers")
    return array


def _check_powers(gains: np.ndarray) -> None:
    parts = gains.view(float)
    powers = np.einsum("nkl,nkl->k", parts, parts) / len(gains)
    if (is_usable := (_USABLE_POWERS[0] <= powers) & (powers <= _USABLE_POWERS[1])).all():
        return
    if not np.isfinite(gains).all():
        raise UnusableGains("returned NaN or infinity, not finite gains")
    user = is_usable.argmin()
    raise UnusableGains(f"gave user {user} a power of {powers[user]:.3g}, where about 1 is usual")


def _checked_delays(delays: np.ndarray, gains: np.ndarray, subcarriers: int) -> np.ndarray:
    shape = (1,) * (3 - delays.ndim) + delays.shape
    sizes = zip(shape, gains.shape, strict=False)
    if len(shape) > 3 or shape[2] != gains.shape[2] or any(a not in (1, b) for a, b in sizes):
        raise UnusableGains(
            f"returned delays of shape {delays.shape}, unfit for gains of shape {gains.shape}"
        )
    if np.iscomplexobj(delays) or not (abs(delays) < subcarriers).all():
        raise UnusableGains(
            f"returned delays that are not real numbers of samples below {subcarriers}"
        )
    if 0 < abs(delays).max() < 1e-4:
        raise UnusableGains(
            "returned delays that look like seconds. Multiply them by the sample rate"
        )
    return delays.reshape(shape).astype(float)
