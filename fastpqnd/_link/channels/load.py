"""Users' channels, brought to one form whatever their format, axes and centring."""

from __future__ import annotations

import copy
import dataclasses
import functools
import hashlib
import math
import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._errors import InputError, suggests_keywords
from ..._files.array_file import ArrayFile, NamedArray
from ..._files.axes import CHANNEL_AXES
from ..._validation.scalars import flag, one_line, optional
from . import FILE_SUFFIXES, StoredChannel
from .paths import StoredPaths, read_paths
from .scaling import rescale, unit_powers, user_powers

# A subcarrier with less than this share of the strongest one's power is taken for a guard band.
_GUARD_DUST = 1e-10


@suggests_keywords
def load_channels(
    path: str | os.PathLike[str] | ArrayLike,
    *,
    axes: str | Sequence[str] | None = None,
    variable: str | Sequence[str] | None = None,
    centered: bool | None = None,
    normalize: str | None = None,
    delays: str | os.PathLike[str] | ArrayLike | None = None,
    delay_axes: str | Sequence[str] | None = None,
    subcarrier_spacing_khz: float | None = None,
    label: str | None = None,
) -> StoredChannel:
    r"""Take measured or ray-traced channels, to serve as `channel=` in a link or a sweep.

    The gains may be a frequency response, taps one sample apart from delay 0, or paths with
    delays of their own. Paths suit a link of any number of subcarriers $V$, where they give

    $$\Lambda[n,k,v] = \sum_p a[n,k,p] \, e^{-j 2\pi f_v \tau[n,k,p]}.$$

    Here $f_v$ is subcarrier $v$'s offset from DC, `np.fft.fftfreq(V) * V` spacings.

    Args:
        path: An array of real or complex numbers, which is copied, or the path of a `.npy`,
            `.npz`, `.mat` (version 4 to 7.3) or HDF5 file that holds one.
        axes: The array's axes in its own order, as a list or as in `"antenna,user,subcarrier"`.
            It needs `antenna`, `user`, and one of `subcarrier`, `tap` and `path`. It may have
            `frame` (or `batch`), and `re_im`: the real and then the imaginary part. `_` drops an
            axis of size 1. Leave it out, and the error lists the file's variables and shapes.
        variable: The array's name, if the file holds several. `"site.H"` is a field of a MATLAB
            struct, and `"site/H"` a dataset in an HDF5 group. Two names, as in `"H_re,H_im"`, are
            the real and the imaginary part.
        centered: Needed for subcarriers. True if DC is at index $\lfloor V/2 \rfloor$, as after
            `fftshift`, and False if it is first.
        normalize: `"frame"` removes path loss: it scales each frame to unit mean power per user,
            antenna and subcarrier, and keeps the users' relative powers. `"user"` scales each
            user in each frame to that power. Only a link's active subcarriers count. None keeps the
            scale, and warns if the mean power is more than a factor of 2 from 1.
        delays: Needed for paths: their delays in seconds. Give an array, the name of a variable
            in the gains' file, or the path of a file that holds nothing else. Some may be
            negative. A path whose gain is zero or NaN is padding, and its delay is ignored.
        delay_axes: The delays' axes: `path`, and any of `frame`, `antenna`, `user` and `_`. By
            default they are the gains' axes in the same order, of which some may be missing or
            have size 1. If the shape then fits in more than one way, this is needed.
        subcarrier_spacing_khz: Needed for paths: the spacing of the subcarriers, in kHz.
        label: What plots call it; by default, the file's name without its suffix. Rows hold it as
            `channel_label`, and resume and pool whatever it is.

    Returns:
        A channel. Its `shape` is (frames, antennas, users, subcarriers or taps or paths). Its text
            form, `file:digest=…`, identifies its content, wherever that came from.

    Examples:
        Twenty frames of three paths, from 4 users to 64 antennas, with 90 dB of path loss:

        >>> import numpy as np
        >>> import fastpqnd as fp
        >>> gains = np.random.default_rng(0).normal(size=(20, 64, 4, 3, 2)) @ [3e-5, 3e-5j]
        >>> channel = fp.load_channels(
        ...     gains,
        ...     axes="frame,antenna,user,path",
        ...     delays=[0, 310e-9, 1.2e-6],
        ...     subcarrier_spacing_khz=30,
        ...     normalize="frame",
        ... )
        >>> fp.Link(antennas=64, users=4, subcarriers=128, channel=channel).draw(2).response.shape
        (2, 64, 4, 128)
    """
    if (scaling := str(normalize).strip().lower()) not in ("user", "frame", "none"):
        advice = (
            "use 'user' for unit mean power per user, 'frame' to keep the users' relative powers, "
            "or leave it out to keep the scale"
        )
        raise InputError("normalize", normalize, advice)
    label, gains = optional(one_line)("label", label), ArrayFile(path, axes, variable)
    source = ChannelSource(gains, centered, delays, delay_axes, subcarrier_spacing_khz)
    channel = _load(source, scaling)
    if label is None and gains.is_on_disk:
        label = " ".join(re.split(r"[;\s]+", Path(str(path)).stem)).strip()
    vars(channel)["label"] = label if label and label.isprintable() else None
    if scaling == "none":
        _warn_of_scale(channel, f"the channel in {path!s}" if gains.is_on_disk else "the channel")
    return channel


@dataclass(frozen=True)
class ChannelSource:
    """Where a channel is and how to read it, as the user gave it."""

    gains: ArrayFile
    centered: Any
    delays: Any = None
    delay_axes: Any = None
    subcarrier_spacing_khz: Any = None

    def read(self) -> tuple[NamedArray, np.ndarray | None]:
        """The gains, unconverted and with any subcarriers in FFT order, and any paths' delays."""
        centered = optional(flag)("centered", self.centered)
        array = self.gains.read(CHANNEL_AXES, must_be_finite=False)
        _check_centered(centered, kind := array.order[-1])
        if kind == "path":
            return read_paths(self.gains, array, self._delay_file(), self.subcarrier_spacing_khz)
        self.gains.check_finite(array)
        for name in "delays", "delay_axes", "subcarrier_spacing_khz":
            if (value := getattr(self, name)) is not None:
                advice = f"only paths take this, and the axes name {kind}; name path, or drop this"
                raise InputError(name, value, advice)
        if centered:
            array = dataclasses.replace(array, values=np.fft.ifftshift(array.values, axes=-1))
        return array, None

    def _delay_file(self) -> ArrayFile:
        if self.delays is None:
            advice = "paths need their delays, in seconds: give an array, or a variable's name"
            raise InputError("delays", self.delays, advice)
        if not _is_variable(self.delays):
            return ArrayFile(self.delays, self.delay_axes, None, "delays", "delay_axes", "delays")
        if not self.gains.is_on_disk:
            raise InputError("delays", self.delays, "an array has no variables; give an array")
        arguments = "delays", "delay_axes", "delays"
        return ArrayFile(self.gains.path, self.delay_axes, self.delays, *arguments)

    def pinned(self) -> ChannelSource | None:
        """A copy that outlasts a change of folder or of the caller's lists, if it is all files."""
        delays = self.delays
        if not self.gains.is_on_disk or not isinstance(delays, str | os.PathLike | None):
            return None
        if delays is not None and not _is_variable(delays):
            delays = _absolute(delays)
        gains = dataclasses.replace(self.gains, path=_absolute(self.gains.path))
        return copy.deepcopy(dataclasses.replace(self, gains=gains, delays=delays))


def _is_variable(delays: Any) -> bool:
    return isinstance(delays, str) and not delays.lower().endswith(FILE_SUFFIXES)


def _absolute(path: Any) -> Path:
    return Path(path).expanduser().absolute()


def _check_centered(centered: bool | None, kind: str) -> None:
    if kind != "subcarrier" and centered:
        advice = f"only subcarriers can be centered, and {kind}s count from delay 0; leave it out"
        raise InputError("centered", centered, advice)
    if kind == "subcarrier" and centered is None:
        advice = (
            "say where DC is: True (--centered) for the middle subcarrier, as after fftshift, "
            "or False (--no-centered) for the first, as fft gives"
        )
        raise InputError("centered", centered, advice)


def _load(source: ChannelSource, normalize: str) -> StoredChannel:
    array, delays = source.read()
    gains, has_taps = np.array(array.values, np.complex128, order="C"), "tap" in array.names
    if delays is None:
        rescale(source.gains.error, gains, has_taps, normalize)
    else:  # the response is scaled later, but a user without power is refused now
        unit_powers(source.gains.error, user_powers(gains, has_taps=True), normalize)
    parts = gains.view(np.float64)
    parts += 0.0  # so that −0 and 0 share a digest
    gains.flags.writeable = False

    pinned = source.pinned()
    reload = None if pinned is None else functools.partial(_load, pinned, normalize)
    if delays is None:
        digest = _digest(f"{gains.shape} {has_taps}", gains)
        return StoredChannel(gains, has_taps, digest, reload, normalize)
    digest = _digest(f"{gains.shape} paths {delays.shape} {normalize}", gains, delays)
    return StoredPaths(gains, False, digest, reload, normalize, delays)


def _digest(header: str, *arrays: np.ndarray) -> str:
    digest = hashlib.sha256(header.encode())
    for array in arrays:
        digest.update(array.astype(array.dtype.newbyteorder("<"), copy=False).data)
    return digest.hexdigest()[:16]


def _warn_of_scale(channel: StoredChannel, subject: str) -> None:
    powers = np.square(abs(channel.gains)).mean(axis=(0, 1, 2))
    is_summed = channel.has_taps or isinstance(channel, StoredPaths)
    power = powers.sum() if is_summed else powers[powers > _GUARD_DUST * powers.max()].mean()
    if not 0.5 <= power <= 2:
        message = (
            f"{subject} has a mean power of {10 * math.log10(power):+.1f} dB, not 0 dB, so the "
            "true SNR is off by as much, and the detectors are mistuned; use normalize='user' "
            "(--normalize user), or 'frame' to keep the users' relative powers"
        )
        warnings.warn(message, stacklevel=4)
