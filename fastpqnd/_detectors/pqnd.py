"""The projected quasi-Newton detector, and its one-stage approximation."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from .full_rank import NeedsFullRank
from .iterative import SecondOrder

if TYPE_CHECKING:
    from ..kernels.compiler.jit import Entry


@dataclass(frozen=True, kw_only=True)
class PQND(SecondOrder):
    """The projected quasi-Newton detector of arXiv 2306.04354, with the paper's defaults.

    It starts at MRC and takes `iterations` steps of size `step`. The likelihood assumes an SNR of
    at most `damping_snr_db`, which defaults to damping_offset_db − damping_slope_db·K/N. With
    more than one ADC bit, K/N counts as at most 1/4 there. `box_projection` clips to the
    constellation after each step but the last, and `norm_projection` scales the result to unit mean
    power.
    """

    name: ClassVar = "pqnd"

    def kernel(self) -> "Entry":
        from ..kernels.detectors.pqnd import pqnd

        return pqnd


@dataclass(frozen=True, kw_only=True)
class PQNDZF(SecondOrder, NeedsFullRank):
    """PQND with (ΛᴴΛ)⁻¹ in place of its diagonal. It has `PQND`'s parameters, and needs K ≤ N."""

    name: ClassVar = "pqnd-zf"

    def kernel(self) -> "Entry":
        from ..kernels.detectors.pqnd import pqnd_zf

        return pqnd_zf
