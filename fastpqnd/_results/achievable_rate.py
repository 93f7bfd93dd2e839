"""The generalised mutual information and its 95% interval, from sums of losses.

A bit's loss at a scale s is log₂(1 + exp(−s(1 − 2b)ℓ)), and a user's rate is what the best s leaves
of its bits. The kernel sums the losses on a ladder of scales that double, and last at s = ∞.
"""

import contextlib
import functools
import math

import numpy as np

from .._errors import InputError
from .._link.csi import pilot_count
from .point import Point

SCALES = 17
_TAIL = 0.025
_RUNGS, _PLACES = np.arange(7), np.arange(6 * 32 + 1) / 32
_LEAST_LOSS = 1e-30


def square_losses(sums: np.ndarray) -> None:
    """Fill in each frame's squares: those of every user's losses, and those of their total."""
    losses, squares, total_squares = np.split(sums, 3, axis=-2)
    np.square(losses, out=squares)
    total_squares[..., 0] = np.square(losses.sum(axis=-1))  # the first user holds them


def rates(point: Point, frames: int, sums: np.ndarray) -> tuple[float, ...]:
    """The mean rate and its interval in bits a symbol, and then the sum rate and its own."""
    losses, squares, total_squares = np.split(sums, 3)
    bits, width = frames * point.frame_coded_bits, point.frame_coded_bits / point.frame_symbols
    least, places = _least(losses)
    loss = float(np.minimum(least, bits / point.users).sum())  # s = 0 loses each bit, and no more

    # The users' losses go together as they do at the one scale that suits them all best.
    total_squares = total_squares[:, :1] if point.users > 1 else squares
    totals, own = losses.sum(axis=1, keepdims=True), _scatter(losses, squares, frames)
    common = _least(totals)[1]
    together = _at(_scatter(totals, total_squares, frames), common) / _at(own, common).sum()
    scatter = float(together[0] * _at(own, places).sum())
    low, high = _interval(loss, scatter, frames, point.frame_coded_bits, point.users)

    each = [width * max(1 - lost / bits, 0.0) for lost in (loss, high, low)]
    return *each, *(rate * point.users * _share_of_data(point) for rate in each)


def _share_of_data(point: Point) -> float:
    """Of all the subcarriers of a frame's symbols, its pilots included."""
    data_symbols = point.frame_symbols / (point.users * point.active_subcarriers)
    with contextlib.suppress(InputError):  # a later release's estimator
        symbols = data_symbols + pilot_count(point.csi, point.users)
        return data_symbols / symbols * point.active_subcarriers / point.subcarriers
    return math.nan


@functools.cache
def _weights() -> np.ndarray:
    """Turn the losses on neighbouring rungs into those at `_PLACES`.

    They are fitted to single bits of every ratio, and hold for each within 0.002, so for sums too.
    """
    signed = np.append(2 ** np.arange(-20, 8, 1 / 16), -1e3)  # wrong bits add a term linear in s
    rungs, places = (np.logaddexp(0, -np.outer(signed, 2**at)) for at in (_RUNGS, _PLACES))
    return np.linalg.lstsq(rungs, places)[0].T


def _least(losses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least loss of each column, between the rungs too, and its place on the ladder."""
    ladder, columns = losses[:-1], np.arange(losses.shape[1])
    best, lowest = ladder.argmin(axis=0), ladder.min(axis=0)
    first = np.clip(best - len(_RUNGS) // 2, 0, len(ladder) - len(_RUNGS))
    places, values = first + _PLACES[:, None], _weights() @ ladder[first + _RUNGS[:, None], columns]
    # A loss is convex in s, and doubling s at most doubles it.
    values = np.where(abs(places - best) <= 1, values.clip(lowest / 2), np.inf)
    least = np.min([values.min(axis=0), lowest, losses[-1]], axis=0)
    return least, places[values.argmin(axis=0), columns]


def _scatter(losses: np.ndarray, squares: np.ndarray, frames: int) -> np.ndarray:
    """The sum over frames of (loss − its mean)²."""
    return np.maximum(squares - losses**2 / frames, _LEAST_LOSS)


def _at(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Each column at its place on the ladder, or all at one."""
    below, columns = np.minimum(places.astype(int), SCALES - 3), np.arange(values.shape[1])
    low, high = values[below, columns], values[below + 1, columns]
    return low * (high / low) ** (places - below)


def _interval(
    loss: float, scatter: float, frames: int, frame_bits: int, users: int
) -> tuple[float, float]:
    """The ends for the total loss: gamma quantiles with its variance, since losses are skewed.

    Where few frames hold most of the loss, the run may have missed the large bursts. So the upper
    end adds one more, whose size goes from the measured one towards a whole frame as in
    `ber_interval`. It also adds the bit or so that fitting each user's scale has won by chance.
    """
    from scipy.special import gammaincinv, ndtri, stdtrit  # only now, to keep `--help` quick

    if frames == 1:
        return 0.0, frame_bits
    loss = max(loss, _LEAST_LOSS)
    variance = scatter * frames / (frames - 1) * (stdtrit(frames - 1, _TAIL) / ndtri(_TAIL)) ** 2
    size, lossy_frames = max(variance / loss, 1.0), loss**2 / (scatter + loss**2 / frames)
    burst = size * (frame_bits / size) ** (1 / (max(lossy_frames, 1) + 1))
    ends = (loss, variance, _TAIL), (loss + burst + users, variance + burst**2, 1 - _TAIL)
    low, high = (float(gammaincinv(mean**2 / var, at) * var / mean) for mean, var, at in ends)
    return min(low, loss), max(high, loss)
