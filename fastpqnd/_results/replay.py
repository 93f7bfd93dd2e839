"""A small record of what a user's detector returned on one frame, to compare with a later run."""

import math
import re
import zlib
from typing import NamedTuple, Self

import numpy as np

_SUMS = 8
# Of the sums' RMS. Another CPU's rounding moves them by far less, unless it tips a received sample
# over a threshold. The detector then has another input, and the second tolerance holds.
_TOLERANCE, _TOLERANCE_FOR_OTHER_SAMPLES = 2e-3, 0.15
_FORM = re.compile(rf"f(\d{{1,15}})_([\da-f]{{8}})_(\d)_([\da-f]{{{8 * _SUMS}}})")


class Replay(NamedTuple):
    frame: int
    samples: str  # a checksum of the received samples
    flips: int  # how many sums may differ, each by a decision that rounding tipped
    sums: np.ndarray  # float32: each is a part of the estimate, added up with random signs

    @classmethod
    def of(
        cls, frame: int, samples_sum: complex, estimate: np.ndarray, levels: int, bit_errors: float
    ) -> Self:
        """`levels` is how many values the parts of the constellation's points take."""
        parts = estimate.reshape(-1).view(estimate.real.dtype).astype(np.float64)
        # Decisions near a boundary are about as common as errors. A guard band adds one level.
        is_hard = len(np.unique(parts)) <= levels + 1
        flips = min(int(math.log10(2.5 * bit_errors)), 3) if is_hard and bit_errors else 0
        # A raw stream is the same in every NumPy. With arcsinh, no outlier drowns the rest.
        terms = np.arcsinh(parts) * np.where(np.random.PCG64(0).random_raw(len(parts)) & 1, 1, -1)
        sums = np.bincount(np.arange(len(terms)) % _SUMS, terms, _SUMS)
        samples = f"{zlib.crc32(str(complex(samples_sum)).encode()):08x}"
        return cls(frame, samples, flips, sums.astype(">f4"))

    @classmethod
    def parse(cls, text: str) -> Self | None:
        if match := _FORM.fullmatch(text):
            frame, samples, flips, sums = match.groups()
            return cls(int(frame), samples, int(flips), np.frombuffer(bytes.fromhex(sums), ">f4"))
        return None

    def __str__(self) -> str:
        """The letter keeps it text in a spreadsheet."""
        return f"f{self.frame}_{self.samples}_{self.flips}_{self.sums.tobytes().hex()}"

    def matches(self, other: "Replay") -> bool:
        ours, theirs = self.sums.astype(float), other.sums.astype(float)
        tolerance = _TOLERANCE if self.samples == other.samples else _TOLERANCE_FOR_OTHER_SAMPLES
        is_near = abs(ours - theirs) <= tolerance * math.sqrt(np.mean(ours**2))
        return _SUMS - is_near.sum() <= self.flips
