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
    """Newton's method on the dense 2KV × 2KV Hessian, with `PQND`'s parameters and a step of 1.

    Time grows as (KV)³ and memory as (KV)², so it suits small V. Turn off `box_projection` and
    `norm_projection` for the unconstrained method.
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
