"""The linear detectors."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from .base import Detector
from .full_rank import NeedsFullRank

if TYPE_CHECKING:
    from ..kernels.compiler.jit import Entry


@dataclass(frozen=True)
class MRC(Detector):
    r"""`mrc`: maximum ratio combining, scaled to undo the quantizer's gain.

    $$\hat{x}[k,v] = \frac{(A^H z)[k,v]}{\sum_n |\Lambda[n,k,v]|^2}$$

    With one bit, $z = c \, r$ and $c = \sqrt{\pi (K + N_0 + \mathrm{mean} |\tau|^2) / 4}$.

    Examples:
        >>> import fastpqnd as fp
        >>> detector = fp.MRC()
        >>> table = fp.sweep(detector=detector, users=4, subcarriers=32, snr_db=5, max_frames=20)
        >>> print(table.detector[0], f"{table.ber[0]:.2f}")
        mrc 0.11
    """

    name: ClassVar = "mrc"

    def kernel(self) -> "Entry":
        from ..kernels.detectors.mrc import mrc

        return mrc


@dataclass(frozen=True)
class ZF(NeedsFullRank):
    r"""`zf`: zero forcing on each subcarrier, scaled to undo the quantizer's gain.

    $$\hat{x} = (\Lambda^H \Lambda)^{-1} A^H z$$

    $z$ is as in `MRC`. It needs $K \le N$, and solves in float64 at either precision.

    Examples:
        >>> import fastpqnd as fp
        >>> detector = fp.ZF()
        >>> table = fp.sweep(detector=detector, users=4, subcarriers=32, snr_db=5, max_frames=20)
        >>> print(table.detector[0], f"{table.ber[0]:.2f}")
        zf 0.07
    """

    name: ClassVar = "zf"
    has_variances: ClassVar = True

    def kernel(self) -> "Entry":
        from ..kernels.detectors.zf import zf

        return zf


@dataclass(frozen=True)
class LMMSE(Detector):
    """`lmmse`: the Bussgang linear MMSE detector.

    It models antenna $n$'s samples as $r = g_n y + m_n + d$. The antenna's power and threshold set
    the gain $g_n$, the mean $m_n$ and the power of the distortion $d$, which is taken as white. It
    then solves for the symbols on each subcarrier, and scales them so that they are unbiased.

    Examples:
        >>> import fastpqnd as fp
        >>> detector = fp.LMMSE()
        >>> table = fp.sweep(detector=detector, users=4, subcarriers=32, snr_db=5, max_frames=20)
        >>> print(table.detector[0], f"{table.ber[0]:.2f}")
        lmmse 0.07
    """

    name: ClassVar = "lmmse"
    has_variances: ClassVar = True
    holds_gram: ClassVar = True

    def kernel(self) -> "Entry":
        from ..kernels.detectors.lmmse import lmmse

        return lmmse

    def calls(self) -> frozenset[str]:
        return super().calls() | {"linearise"}
