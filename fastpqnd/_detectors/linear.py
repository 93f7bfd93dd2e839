"""The linear detectors."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from .base import Detector
from .full_rank import NeedsFullRank

if TYPE_CHECKING:
    from ..kernels.compiler.jit import Entry


@dataclass(frozen=True)
class MRC(Detector):
    """Maximum ratio combining, scaled to undo the quantizer's gain."""

    name: ClassVar = "mrc"

    def kernel(self) -> "Entry":
        from ..kernels.detectors.mrc import mrc

        return mrc


@dataclass(frozen=True)
class ZF(NeedsFullRank):
    """Zero forcing on each subcarrier, scaled to undo the quantizer's gain. It needs K ≤ N."""

    name: ClassVar = "zf"

    def kernel(self) -> "Entry":
        from ..kernels.detectors.zf import zf

        return zf


@dataclass(frozen=True)
class LMMSE(Detector):
    """Bussgang LMMSE: it allows for each antenna's power and threshold, and is unbiased."""

    name: ClassVar = "lmmse"
    has_variances: ClassVar = True
    holds_gram: ClassVar = True

    def kernel(self) -> "Entry":
        from ..kernels.detectors.lmmse import lmmse

        return lmmse

    def calls(self) -> frozenset[str]:
        return super().calls() | {"linearise"}
