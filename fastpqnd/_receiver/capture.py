"""Captured frames from users' files: checked against each other, rescaled and detected."""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._detectors import Detector
from .._detectors.batch import check_batch
from .._detectors.samples import conversion_advice, require_step, stray_samples
from .._errors import InputError
from .._files.array_file import ArrayFile, NamedArray
from .._files.axes import FRAME, RECEIVED_AXES, THRESHOLD_AXES, Axes
from .._link.adc import IDEAL, AdcBits, has_step
from .._link.channels.load import ChannelSource
from .._link.channels.paths import sum_paths
from .._link.channels.scaling import check_powers, user_powers
from .._link.guard_band import active_part, check_active
from .._link.modulation import BITS_PER_SYMBOL
from .._link.taps import Taps
from .._runtime.memory_budget import require_memory
from .._validation.arrays import complex_type
from .building_blocks import demodulate
from .detection import Detection

_SAMPLES_AT_ONCE = 2**23


class SampleFiles(NamedTuple):
    """Where the converters' outputs and settings are."""

    received: ArrayFile
    thresholds: ArrayFile | None
    adc_bits: AdcBits
    adc_step: ArrayFile | float | None


@dataclass(frozen=True)
class Samples:
    """F frames or slots in the files' units. One frame of thresholds or steps may serve all."""

    received: np.ndarray  # (F, N, V), or (F, P + S, N, V)
    thresholds: np.ndarray  # (F or 1, N)
    adc_bits: AdcBits
    steps: np.ndarray | None  # (F or 1, N)
    has_frames: bool  # whether the user's samples have that axis
    active: int  # V_a

    def sample_power(self) -> float:
        """The mean of |y|² that the samples show, if they are more than signs."""
        frames, total = len(self.received), 0.0
        for frame, samples in enumerate(self.received):
            unit = 1 if self.steps is None else _of_frame(self.steps, frame)[:, None] / 2
            inputs = samples.astype(complex) * unit + _of_frame(self.thresholds, frame)[:, None]
            total += np.mean(abs(inputs) ** 2)
        return total / frames

    def rescaled(self, frames: slice, unit: float) -> tuple[np.ndarray, np.ndarray, Any]:
        """Samples, thresholds and steps, for a channel that is divided by `unit`."""
        steps = None if self.steps is None else _of_frames(self.steps, frames) / unit
        received = self.received[frames] / unit if self.adc_bits == IDEAL else self.received[frames]
        return received, _of_frames(self.thresholds, frames) / unit, steps

    def results(self, modulation: str, **arrays: np.ndarray) -> dict[str, np.ndarray]:
        """With the `bits` of the `symbols`, and an axis of frames only if the samples have one."""
        bits = demodulate(arrays["symbols"], modulation, active_subcarriers=self.active)
        named = {"symbols": arrays["symbols"], "bits": bits} | arrays
        return {name: array if self.has_frames else array[0] for name, array in named.items()}


@dataclass(frozen=True)
class Capture(Samples):
    """Frames with their channel, or with one for all."""

    gains: np.ndarray  # (F or 1, N, K, V or L or P)
    delays: np.ndarray | None  # of paths, in OFDM symbols
    has_taps: bool
    channel_file: ArrayFile

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """(F, N, K, V)."""
        frames, antennas, subcarriers = self.received.shape
        return frames, antennas, self.gains.shape[2], subcarriers

    @functools.cached_property
    def powers(self) -> np.ndarray:
        """The channel's mean power on the active subcarriers, in each of its frames."""
        powers = np.stack([self._user_powers(frame) for frame in range(len(self.gains))])
        check_powers(self.channel_file.error, powers)
        return powers.mean(axis=1)

    def _user_powers(self, frame: int) -> np.ndarray:
        gains = self.channel(frame)
        if not self.has_taps:
            return user_powers(active_part(gains, self.active)[None], has_taps=False)[0]
        responses = (active_part(np.fft.fft(taps, self.shape[3]), self.active) for taps in gains)
        return np.mean([user_powers(each[None, None], has_taps=False)[0] for each in responses], 0)

    def channel(self, frame: int) -> np.ndarray:
        """(N, K, V or L) complex128."""
        gains = np.array(self.gains[frame], np.complex128, order="C")
        if self.delays is not None:
            delays = self.delays[None, frame % len(self.delays)]
            return sum_paths(gains[None], delays, self.shape[3])[0]
        return gains

    def largest_result(self, modulation: str) -> int:
        """The bytes of the symbols or of the ratios, whichever take more."""
        frames, _, users, subcarriers = self.shape
        pairs = max(subcarriers, -(-self.active * BITS_PER_SYMBOL[modulation] // 2))
        return frames * users * pairs * complex_type(self.gains).itemsize


def _of_frame(array: np.ndarray, frame: int) -> np.ndarray:
    return array[frame % len(array)]


def _of_frames(array: np.ndarray, frames: slice) -> np.ndarray:
    return array if len(array) == 1 else array[frames]


def read_samples(files: SampleFiles, axes: Axes, active_subcarriers: Any) -> Samples:
    levels = _read_levels(files.received, axes, files.adc_bits)
    frames, *_, antennas, samples = levels.values.shape
    active, offsets = check_active(active_subcarriers, samples), np.zeros((1, antennas))
    if files.thresholds is not None:
        offsets = files.thresholds.read(THRESHOLD_AXES).values
        _check_against_samples(files.thresholds, offsets, frames, antennas)
    steps = _read_steps(files.adc_step, files.adc_bits, frames, antennas)
    return Samples(levels.values, offsets, files.adc_bits, steps, FRAME in levels.names, active)


def read_capture(files: SampleFiles, source: ChannelSource, active_subcarriers: Any) -> Capture:
    given = read_samples(files, RECEIVED_AXES, active_subcarriers)
    frames, antennas, samples = given.received.shape
    array, delays = source.read()
    channel, gains, has_taps = source.gains, array.values, "tap" in array.names
    _check_against_samples(channel, gains, frames, antennas)
    length = gains.shape[3]
    if delays is None and (length > samples or (length < samples and not has_taps)):
        raise channel.error(
            f"it has {length} {'taps' if has_taps else 'subcarriers'}, but a received frame has "
            f"{samples} samples; check the axes of both, and give one sample per subcarrier, "
            "without the cyclic prefix"
        )
    return Capture(
        **vars(given), gains=gains, delays=delays, has_taps=has_taps, channel_file=channel
    )


def _read_levels(file: ArrayFile, axes: Axes, adc_bits: AdcBits) -> NamedArray:
    levels = file.read(axes)
    if adc_bits != IDEAL and (bad := stray_samples(levels.values, adc_bits)).any():
        raise file.error(f"{levels.first(bad)}; {conversion_advice(levels.values, int(adc_bits))}")
    return levels


def _read_steps(
    given: ArrayFile | float | None, adc_bits: AdcBits, frames: int, antennas: int
) -> np.ndarray | None:
    require_step(given, adc_bits)
    if not has_step(adc_bits):
        return None
    if not isinstance(given, ArrayFile):
        return np.full((1, antennas), given)
    steps = given.read(THRESHOLD_AXES)
    if (bad := (steps.values.real <= 0) | (steps.values.imag != 0)).any():
        raise given.error(f"{steps.first(bad)}; use real, positive steps")
    _check_against_samples(given, steps.values, frames, antennas)
    return steps.values.real.astype(float)


def _check_against_samples(file: ArrayFile, array: np.ndarray, frames: int, antennas: int) -> None:
    if array.shape[1] != antennas:
        problem = f"it has {array.shape[1]} antennas, but the received samples have {antennas}"
        raise file.error(f"{problem}; check the axes of both")
    if len(array) not in (1, frames):
        problem = f"it has {len(array)} frames, but the received samples have {frames}"
        raise file.error(f"{problem}; give one for each, or one for all")


def detect_capture(
    capture: Capture, noise_var: float, modulation: str, detector: Detector, threads: int | None
) -> dict[str, np.ndarray]:
    """Return `symbols`, `bits` and `llr`, each with an axis of frames if the samples have one."""
    frames, _, users, subcarriers = capture.shape
    dtype, width = complex_type(capture.gains), capture.active * BITS_PER_SYMBOL[modulation]
    size = 4 * capture.largest_result(modulation)  # three results, and a copy to write
    require_memory(size, "received", capture.received, "save fewer frames in each file")
    symbols = np.empty((frames, users, subcarriers), dtype)
    ratios = np.empty((frames, users, width), symbols.real.dtype)
    powers = capture.powers
    # Frames that share the one channel run together, so that it is made ready once.
    at_once = max(1, _SAMPLES_AT_ONCE // capture.received[0].size) if len(powers) == 1 else 1
    for frame in range(0, frames, at_once):
        run = slice(frame, frame + at_once)
        # The levels stay the same if channel, thresholds, steps and noise are scaled together, and
        # the detectors want unit power. Path loss may change, so each frame has its own scale.
        power = powers[frame % len(powers)]
        unit = np.sqrt(power)
        gains = (capture.channel(frame % len(powers)) / unit).astype(dtype)
        response = Taps(gains) if capture.has_taps else gains
        received, thresholds, steps = capture.rescaled(run, unit)
        inputs = received, response, noise_var / power, thresholds, threads, capture.active
        try:
            batch = check_batch(*inputs, adc_bits=capture.adc_bits, adc_step=steps)
            soft, ratios[run] = Detection(batch, modulation, detector, threads).run(soft=True)
            symbols[run] = soft[..., 0, :, :]
        except InputError as error:
            raise capture.channel_file.error(f"frame {frame}, once rescaled: {error}") from None
    return capture.results(modulation, symbols=symbols, llr=ratios)
