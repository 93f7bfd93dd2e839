"""Channels from users' files, brought to one form whatever the format, axes and centring."""

import dataclasses
import functools
import hashlib
import math
import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import InputError, suggests_keywords
from ..._files.array_file import ArrayFile
from ..._files.axes import CHANNEL_AXES
from ..._validation.scalars import flag, optional
from . import StoredChannel

# The powers of a user that float32 can simulate as they are, and that float64 can normalise.
_USABLE_POWERS, _MEASURABLE_POWERS = (1e-24, 1e24), (1e-300, 1e300)


@suggests_keywords
def load_channels(
    path: str | os.PathLike[str],
    *,
    axes: str | Sequence[str] | None = None,
    variable: str | None = None,
    centered: bool | None = None,
    normalize: str | None = None,
) -> StoredChannel:
    """Read measured or ray-traced channels, to serve as `channel=` in a link or a sweep.

    Args:
        path: a .npy, .npz or .mat file (version 4 to 7.3).
        axes: the array's axes in its own order, as in `"antenna,user,subcarrier"`: `antenna`,
            `user`, `subcarrier` or `tap`, and optionally `frame`. `_` drops an axis of size 1.
            Leave it out, and the error lists the file's variables and shapes.
        variable: the array's name, if the file holds several.
        centered: whether DC is the middle subcarrier, as after `fftshift`, rather than the
            first. Subcarriers need it.
        normalize: `"user"` gives each user in each frame unit mean power. None keeps the scale,
            and warns if the mean power is more than a factor of 2 from 1.
    """
    if (scaling := str(normalize).strip().lower()) not in ("user", "none"):
        advice = "use 'user' for unit mean power per user, or leave it out to keep the scale"
        raise InputError("normalize", normalize, advice)
    channel = _load(ArrayFile(path, axes, variable), centered, scaling == "user")
    if not 0.5 <= (power := user_powers(channel.gains, channel.has_taps).mean()) <= 2:
        offset = 10 * math.log10(power)
        message = (
            f"the channel in {os.fspath(path)} has a mean power of {offset:+.1f} dB, not 0 dB, so "
            "the true SNR is off by as much, and the detectors are mistuned; "
            "use normalize='user' (--normalize user), or rescale it"
        )
        warnings.warn(message, stacklevel=3)
    return channel


def _load(file: ArrayFile, centered: Any, normalize: bool) -> StoredChannel:
    gains, has_taps = read_gains(file, centered)
    gains = np.array(gains, np.complex128, order="C")
    powers = user_powers(gains, has_taps)
    check_powers(file, powers)
    parts = gains.view(np.float64)
    if normalize:
        parts /= np.sqrt(powers)[:, None, :, None]
    else:
        check_powers(file, powers, _USABLE_POWERS, "normalize it by user, or rescale it")
    parts += 0.0  # so that −0 and 0 share a digest
    gains.flags.writeable = False

    digest = hashlib.sha256(f"{gains.shape} {has_taps}".encode())
    digest.update(gains.astype("<c16", copy=False).data)
    # Neither a change of folder nor of the caller's list may change what is read again.
    axes = ",".join(CHANNEL_AXES.parse(file.axes))
    again = dataclasses.replace(file, path=str(Path(file.path).expanduser().absolute()), axes=axes)
    reload = functools.partial(_load, again, centered, normalize)
    return StoredChannel(gains, has_taps, digest.hexdigest()[:16], reload)


def read_gains(file: ArrayFile, centered: Any) -> tuple[np.ndarray, bool]:
    """Return (F, N, K, V or L) gains in FFT order, unconverted, and whether they are taps."""
    centered = optional(flag)("centered", centered)
    array = file.read(CHANNEL_AXES)
    has_taps = "tap" in array.names
    if has_taps and centered:
        advice = "only subcarriers can be centered, and taps start at delay 0; leave it out"
        raise InputError("centered", centered, advice)
    if not has_taps and centered is None:
        advice = (
            "say where DC is: True (--centered) for the middle subcarrier, as after fftshift, "
            "or False (--no-centered) for the first, as fft gives"
        )
        raise InputError("centered", centered, advice)
    return np.fft.ifftshift(array.values, axes=-1) if centered else array.values, has_taps


def user_powers(gains: np.ndarray, has_taps: bool) -> np.ndarray:
    """Each user's mean power per antenna and subcarrier, (F, K), from complex128 gains.

    A subcarrier that is zero throughout is a guard band, and does not count.
    """
    subcarriers = 1 if has_taps else max(np.count_nonzero(gains.any(axis=(0, 1, 2))), 1)
    # Plain sums, unlike BLAS and einsum, round alike on every processor, as the digest must.
    with np.errstate(over="ignore"):
        energies = np.square(gains.view(np.float64)).sum(axis=3).sum(axis=1)
    return energies / (gains.shape[1] * subcarriers)


def check_powers(
    file: ArrayFile,
    powers: np.ndarray,
    limits: tuple[float, float] = _MEASURABLE_POWERS,
    fix: str = "rescale it",
) -> None:
    if (bad := (powers < limits[0]) | (powers > limits[1])).any():
        frame, user = np.argwhere(bad)[0]
        power = powers[frame, user]
        advice = f"that is out of range, so {fix}" if power else "drop that user or that frame"
        raise file.error(
            f"user {user} has a power of {power:.3g} in frame {frame} (counting from 0); {advice}"
        )
