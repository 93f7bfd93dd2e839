"""The projected quasi-Newton detector, and its one-stage approximation."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from .full_rank import NeedsFullRank
from .iterative import WATCHED_ITERATIONS, SecondOrder

if TYPE_CHECKING:
    from ..kernels.compiler.jit import Entry


@dataclass(frozen=True, kw_only=True)
class PQND(SecondOrder):
    r"""`pqnd`: the projected quasi-Newton detector of arXiv 2306.04354, with the paper's defaults.

    It starts at `MRC`, and climbs the log-likelihood by Newton steps with a diagonal Hessian:

    $$x \leftarrow x - \alpha \, \frac{\sqrt{N_0'/2}}{\gamma} \, \lambda \odot A^H s$$

    Here $s$ is each sample's score, $\gamma$ their mean curvature, and
    $\lambda[k,v] = 1 / \sum_n |\Lambda[n,k,v]|^2$. The likelihood assumes the noise
    $N_0' = \max(N_0, 10^{-\rho_d/10})$, which damps the steps at a high SNR.

    Args:
        iterations: The number of steps, $T$.
        box_projection: Clip to the constellation's square after each step but the last.
        norm_projection: Scale the result to unit mean power.
        step: $\alpha$, up to 10.
        damping_snr_db: Sets $\rho_d$. By default it follows the paper's rule,
            $\rho_d = \mathrm{offset} - \mathrm{slope} \cdot K/N$, but is at least −200 dB. With
            more than one bit, $K/N$ counts as at most 1/4.
        damping_offset_db: The rule's offset.
        damping_slope_db: The rule's slope.

    Examples:
        >>> import fastpqnd as fp
        >>> detector = fp.PQND(iterations=10, step=0.5)
        >>> table = fp.sweep(detector=detector, users=4, subcarriers=32, snr_db=5, max_frames=20)
        >>> print(table.detector[0], f"{table.ber[0]:.2f}")
        pqnd:iterations=10:step=0.5 0.03
    """

    name: ClassVar = "pqnd"
    stacks: ClassVar = True

    def kernel(self) -> "Entry":
        from ..kernels.detectors.pqnd import pqnd

        return pqnd

    def may_diverge(self) -> bool:
        return self.iterations >= WATCHED_ITERATIONS


@dataclass(frozen=True, kw_only=True)
class PQNDZF(SecondOrder, NeedsFullRank):
    r"""`pqnd-zf`: the paper's one-stage approximation, which allows for correlated users.

    $$x \leftarrow x - \alpha \, \frac{\sqrt{N_0'/2}}{\gamma} \, (\Lambda^H \Lambda)^{-1} A^H s$$

    Its parameters are those of `PQND`. It needs $K \le N$, and solves in float64 at either
    precision.

    Examples:
        >>> import fastpqnd as fp
        >>> detector = fp.PQNDZF(step=0.8)
        >>> table = fp.sweep(detector=detector, users=4, subcarriers=32, snr_db=5, max_frames=20)
        >>> print(table.detector[0], f"{table.ber[0]:.2f}")
        pqnd-zf:step=0.8 0.02
    """

    name: ClassVar = "pqnd-zf"
    stacks: ClassVar = True

    def kernel(self) -> "Entry":
        from ..kernels.detectors.pqnd import pqnd_zf

        return pqnd_zf
