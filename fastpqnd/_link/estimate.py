"""A batch of channel estimates, from samples that Python holds."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._validation.array_scans import scan
from .._validation.arrays import allocate_result
from ..kernels.estimators.given_samples import fill_estimate
from ..kernels.estimators.training import Estimator
from .adc import AdcBits
from .csi import ChannelEstimator
from .guard_band import guard_band
from .kernel_frames import adc_record

# An iteration takes about as long as this many plain scans of its samples.
_COST_IN_SCANS = 100


class Heard(NamedTuple):
    """What F slots' antennas heard of the pilots, and through what."""

    samples: np.ndarray  # (F, P, N, V)
    thresholds: np.ndarray  # (F, N)
    steps: np.ndarray  # (F, N), or (F, 0) if the ADC has none
    noise_var: float
    adc_bits: AdcBits
    threads: int | None

    def each_part(self, work: Callable[[int, int, int], object], cost: int) -> None:
        """Call `work(frame, first antenna, stop)` for all of them, on threads if that pays."""
        frames, _, antennas, _ = self.samples.shape

        def run(rows: range) -> None:
            for i in range(rows.start // antennas, -(-rows.stop // antennas)):
                work(i, max(rows.start - i * antennas, 0), min(rows.stop - i * antennas, antennas))

        scan(
            run, range(frames * antennas), _COST_IN_SCANS * cost * self.samples.nbytes, self.threads
        )


class Estimate:
    """`response` is (F, N, K, V). `errors` and `own_shares` are the means of `Training.doubts`."""

    def __init__(
        self, kind: ChannelEstimator, estimator: Estimator, heard: Heard, active: int
    ) -> None:
        (frames, _, antennas, subcarriers), dtype = heard.samples.shape, heard.samples.dtype
        self.heard, self._adc = heard, adc_record(heard.adc_bits, dtype, kind.calls)
        shape = frames, antennas, estimator.symbols.shape[1], subcarriers
        self.response = allocate_result("received", heard.samples, shape, dtype)
        self.weights = np.zeros((frames, antennas, len(estimator.scales)), dtype)
        self._doubts = np.zeros((frames, antennas, 2))
        self._guard = guard_band(active, subcarriers)
        self.update([estimator] * frames, heard.samples[:, :0])

    def update(self, estimators: Sequence[Estimator], data: np.ndarray) -> None:
        """Go on from each slot's estimate, with its (S, N, V) samples of data too."""
        heard, kernel = self.heard, fill_estimate[self.response.dtype]

        def fill(i: int, start: int, stop: int) -> None:
            given = heard.samples[i], data[i], heard.thresholds[i], heard.steps[i]
            filled = self.weights[i], self._doubts[i], self.response[i]
            if not kernel(estimators[i], self._adc, heard.noise_var, *given, *filled, start, stop):
                raise MemoryError("estimating ran out of memory; use a smaller link")

        heard.each_part(
            fill, estimators[0].iterations * (1 + data.shape[1] // heard.samples.shape[1])
        )
        self.response[..., self._guard] = 0

    @property
    def errors(self) -> np.ndarray:
        return self._doubts[..., 0].mean(axis=1)

    @property
    def own_shares(self) -> np.ndarray:
        return self._doubts[..., 1].mean(axis=1)
