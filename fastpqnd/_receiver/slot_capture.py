"""Captured slots from users' files, whose pilots stand in for the channel."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._detectors import Detector
from .._errors import InputError
from .._files.array_file import ArrayFile
from .._files.axes import PILOT_AXES, SLOT_AXES
from .._link.channels import Channel
from .._link.modulation import BITS_PER_SYMBOL
from .._runtime.memory_budget import require_memory
from .._validation.arrays import complex_type
from .capture import SampleFiles, Samples, read_samples
from .detect_slot import receive_slots
from .given_slots import check_shapes, check_slots


@dataclass(frozen=True)
class SlotCapture(Samples):
    pilots: np.ndarray  # (P, K, V)

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """(F, N, K, V)."""
        frames, _, antennas, subcarriers = self.received.shape
        return frames, antennas, self.pilots.shape[1], subcarriers

    def largest_result(self, modulation: str) -> int:
        """A bound on the bytes of the symbols, of the ratios, and of the estimate."""
        frames, antennas, users, subcarriers = self.shape
        rows = max(antennas, self.received.shape[1] * -(-BITS_PER_SYMBOL[modulation] // 2))
        return frames * rows * users * subcarriers * complex_type(self.received).itemsize


def read_slot_capture(
    files: SampleFiles, pilots: ArrayFile, centered: bool | None, active_subcarriers: Any
) -> SlotCapture:
    given, symbols = read_samples(files, SLOT_AXES, active_subcarriers), pilots.read(PILOT_AXES)
    check_shapes(given.received, symbols.values, has_data=True)
    if centered is None and given.received.shape[-1] > 1:
        advice = "say whether the pilots' DC is the middle subcarrier, with --centered, or the "
        raise InputError("centered", None, f"{advice}first, with --no-centered")
    in_fft_order = np.fft.ifftshift(symbols.values, -1) if centered else symbols.values
    return SlotCapture(**vars(given), pilots=in_fft_order)


def detect_slot_capture(
    capture: SlotCapture,
    noise_var: float,
    modulation: str,
    detector: Detector,
    threads: int | None,
    prior: tuple[Channel, float],
    csi: str,
) -> dict[str, np.ndarray]:
    """Return `symbols`, `bits`, `llr` and `channel`. `prior` is the delay profile and the power."""
    size, (profile, power) = 6 * capture.largest_result(modulation), prior
    require_memory(size, "received", capture.received, "save fewer frames in each file")
    received, thresholds, steps = capture.rescaled(slice(None), unit := math.sqrt(power))
    converters = thresholds, capture.adc_bits, steps
    given = noise_var / power, converters, profile, capture.active, threads
    slots = check_slots(received, capture.pilots, *given)
    symbols, ratios, response = receive_slots(slots, modulation, detector, csi, soft=True)
    response *= unit
    return capture.results(modulation, symbols=symbols, llr=ratios, channel=response)
