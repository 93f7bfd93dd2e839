"""Users' channels as paths with their own delays, which become a response at a link's size."""

import dataclasses
import functools
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..._errors import InputError
from ..._files.array_file import ArrayFile, NamedArray
from ..._files.axes import DELAY_AXES, PARTS, matching_names
from ..._runtime.memory_budget import require_memory
from ..._validation.scalars import positive
from .scaling import rescale
from .stored import StoredChannel
from .tdl import warn_of_unusual_spacing

# Light travels 30 µm in this time, so no real channel's last path comes sooner.
_LEAST_SECONDS = 1e-13
_USUAL_PREFIX = 0.07  # of an OFDM symbol
# The response, and the squares that measure its power.
_BYTES_PER_GAIN = 2 * 16


@dataclass(frozen=True, eq=False, repr=False)
class StoredPaths(StoredChannel):
    """Here `gains` are those of the paths, (F, N, K, P), in the user's own scale.

    Paths add coherently, so only a response has a power that can be normalized.
    """

    last_axis: ClassVar = "paths"
    delays: np.ndarray  # (F or 1, N or 1, K or 1, P), in OFDM symbols

    def at(self, subcarriers: int) -> StoredChannel:
        return _as_response(self, subcarriers)

    def relative_powers(self) -> np.ndarray:
        return np.square(abs(self.gains)).mean(axis=(0, 1, 2))

    def check_subcarriers(self, subcarriers: int) -> None:
        pass


# A grid's links, and a cluster's tasks, nearly always share one.
@functools.lru_cache(maxsize=4)
def _as_response(paths: StoredPaths, subcarriers: int) -> StoredChannel:
    size = _BYTES_PER_GAIN * subcarriers * paths.gains[..., 0].size
    fix = f"the paths become a response of shape {(*paths.shape[:3], subcarriers)}; load fewer"
    require_memory(size, "subcarriers", subcarriers, f"{fix} frames, or use fewer subcarriers")
    response = sum_paths(paths.gains, paths.delays, subcarriers)
    rescale(functools.partial(InputError, "channel", paths), response, False, paths.normalize)
    response.flags.writeable = False
    return StoredChannel(response, False, paths.digest, None, paths.normalize)


def sum_paths(gains: np.ndarray, delays: np.ndarray, subcarriers: int) -> np.ndarray:
    """The response (F, N, K, V) in FFT order, with each subcarrier at its offset from DC."""
    offsets = np.fft.fftfreq(subcarriers) * subcarriers
    response = np.empty((*gains.shape[:3], subcarriers), np.complex128)
    # Antennas that share their delays share the phases too, which are most of the work.
    sharing = gains.shape[1] // delays.shape[1]
    delays = np.broadcast_to(delays, gains.shape)
    for frame, user in np.ndindex(gains.shape[0], gains.shape[2]):
        for n in range(0, gains.shape[1], sharing):
            some = slice(n, n + sharing)
            phases = np.exp(-2j * np.pi * np.outer(delays[frame, n, user], offsets))
            response[frame, some, user] = gains[frame, some, user] @ phases
    return response


def read_paths(
    gains_file: ArrayFile, gains: NamedArray, file: ArrayFile, spacing_khz: Any
) -> tuple[NamedArray, np.ndarray]:
    """The gains with zeros for padding, and the delays that `file` holds.

    Those are in OFDM symbols, with size 1 along each axis on which they do not vary.
    """
    if spacing_khz is None:
        advice = "paths need it, to place the subcarriers; give it in kHz, such as 30"
        raise InputError("subcarrier_spacing_khz", spacing_khz, advice)
    spacing_khz = positive(1e9)("subcarrier_spacing_khz", spacing_khz)
    if file.axes is None:
        file = dataclasses.replace(file, axes=_implied_axes(file, gains))
    array = file.read(DELAY_AXES, must_be_finite=False)
    for name, size, wanted in zip(array.order, array.values.shape, gains.values.shape, strict=True):
        if size != wanted and (size > 1 or name == "path"):
            problem = f"it has {size} along {name}, but the gains have {wanted}"
            raise file.error(f"{problem}; check the axes of both")
    if np.iscomplexobj(array.values) and array.values.imag.any():
        raise file.error("it is complex; give the paths' delays here, in seconds")

    gains = _without_nan_padding(gains, array.values.real)
    gains_file.check_finite(gains)
    # Tools pad with paths of no gain, whose delay may be anything: Sionna's is −1.
    shared = tuple(axis for axis in range(3) if array.values.shape[axis] == 1)
    is_used = gains.values.any(axis=shared, keepdims=True)
    seconds = np.where(is_used, array.values.real, 0).astype(np.float64) + 0.0
    _check_units(file, dataclasses.replace(array, values=seconds), spacing_khz)
    warn_of_unusual_spacing(spacing_khz)
    for axis in range(3):
        if (seconds == (first := seconds.take([0], axis))).all():
            seconds = first
    return gains, np.ascontiguousarray(seconds * (1e3 * spacing_khz))


def _without_nan_padding(gains: NamedArray, seconds: np.ndarray) -> NamedArray:
    """A NaN pads if it does so at every antenna, or has no delay either. Any other is a fault."""
    if not (is_nan := np.isnan(gains.values)).any():
        return gains
    is_absent = is_nan.all(axis=1, keepdims=True) | ~np.isfinite(seconds) | (seconds == -1)
    return dataclasses.replace(gains, values=np.where(is_nan & is_absent, 0, gains.values))


def _implied_axes(file: ArrayFile, gains: NamedArray) -> tuple[str, ...]:
    """Delays have the gains' axes, in the same order, but may lack some. One reading must fit."""
    shape, size_of = file.shape(), dict(zip(gains.order, gains.values.shape, strict=True))
    names = tuple(name for name in gains.names if name != PARTS)
    sizes = {name: size_of[name] for name in names if name in size_of}
    if len(shape) == len(names) and shape[names.index("path")] == sizes["path"]:
        return names
    if sizes["path"] == 1:  # it takes no axis of its own, so lend it one of size 1
        lent = [axis for axis, size in enumerate(shape) if size == 1][-1:]
        fitting = matching_names(shape, sizes) if lent else []
        readings = [(*each[: lent[0]], "path", *each[lent[0] + 1 :]) for each in fitting]
    else:
        readings = [each for each in matching_names(shape, sizes) if "path" in each]
    if len(readings) == 1:
        return readings[0]
    held = ", ".join(f"{name} {size}" for name, size in sizes.items())
    options = " or ".join(f"'{','.join(reading)}'" for reading in readings)
    problem = f"could be {options}" if readings else f"does not fit the gains' {held}"
    advice = f"the delays' shape {shape} {problem}; name their axes in their own order"
    raise InputError(file.axes_argument, None, advice)


def _check_units(file: ArrayFile, seconds: NamedArray, spacing_khz: float) -> None:
    values, symbol = seconds.values, 1e-3 / spacing_khz
    if (bad := ~np.isfinite(values)).any():
        raise file.error(f"{seconds.first(bad)}; give every path with a gain a finite delay")
    if (bad := values == -1).any():
        advice = "that marks padding, but this path has a gain; zero it, or check the axes of both"
        raise file.error(f"{seconds.first(bad)}; {advice}")
    if values.max() <= 0 and values.min() < -_USUAL_PREFIX * symbol:
        advice = "they cannot be negative throughout; check their sign, and give them in seconds"
        raise file.error(f"{seconds.first(values < 0)}; {advice}")
    if (longest := abs(values).max()) >= symbol:
        late = "the last path comes {:.3g} s late"
        path = late if longest == values.max() else "the first path comes {:.3g} s early"
        raise file.error(
            f"{path.format(longest)}, but an OFDM symbol lasts {symbol:.3g} s at "
            f"subcarrier_spacing_khz={spacing_khz:g}; give the delays in seconds (1 ns is 1e-9) "
            "and the spacing in kHz. If they are, subtract each user's first arrival"
        )
    if 0 < longest < _LEAST_SECONDS:
        advice = "give the delays in seconds, and check that they were not converted twice"
        raise file.error(f"the last path comes only {longest:.3g} s late; {advice}")
