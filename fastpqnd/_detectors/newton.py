"""The exact Newton method that PQND approximates."""

import contextlib
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from .._runtime.blas_threads import single_threaded_blas
from .._runtime.memory_budget import scratch_bytes
from .._validation.components import setting
from .full_rank import NeedsFullRank
from .iterative import SecondOrder, check_step

if TYPE_CHECKING:
    from ..kernels.compiler.jit import Entry


@dataclass(frozen=True, kw_only=True)
class Newton(SecondOrder, NeedsFullRank):
    r"""`newton`: the exact Newton method that PQND approximates.

    $$x \leftarrow x - \alpha \, (\nabla^2 \ell)^{-1} \nabla \ell$$

    The Hessian of the log-likelihood $\ell$ is dense, $2KV \times 2KV$. So the time grows as
    $(KV)^3$, and each thread holds $64 (KV)^2$ bytes; a size that does not fit is refused. It needs
    $K \le N$, solves in float64, and holds BLAS to one thread while it runs. It adds a ridge of
    1e-6 (float32) or 1e-14 (float64) of the Hessian's largest diagonal entry.

    Its parameters are those of `PQND`, with a `step` of 1. Turn off both projections for the
    unconstrained method.

    Examples:
        >>> import fastpqnd as fp
        >>> detector = fp.Newton(iterations=3)
        >>> table = fp.sweep(detector=detector, users=4, subcarriers=32, snr_db=5, max_frames=20)
        >>> print(table.detector[0], f"{table.ber[0]:.2f}")
        newton:iterations=3 0.02
    """

    name: ClassVar = "newton"
    splits: ClassVar = False
    step: float = setting(1.0, check_step)

    def kernel(self) -> "Entry":
        from ..kernels.detectors.newton import newton

        return newton

    def calls(self) -> frozenset[str]:
        return super().calls() | {"curvatures"}

    def scratch_bytes(self, antennas: int, users: int, subcarriers: int, dtype: np.dtype) -> int:
        hessian_and_factors = 2 * 8 * (2 * users * subcarriers) ** 2
        weights = 4 * antennas * subcarriers * dtype.itemsize
        return hessian_and_factors + weights + scratch_bytes(users, subcarriers, dtype)

    def running(self) -> contextlib.AbstractContextManager:
        return single_threaded_blas()
