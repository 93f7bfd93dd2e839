"""The exact Newton method that PQND approximates."""

import contextlib
import functools
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from .._memory import scratch_bytes
from .._settings import setting
from .full_rank import NeedsFullRank
from .iterative import SecondOrder, check_step

if TYPE_CHECKING:
    from ..kernels.jit import Entry

# The BLAS thread count is global, so runs that change it take turns.
_BLAS = threading.RLock()


@functools.cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401 (loads the BLAS that Numba calls)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@dataclass(frozen=True, kw_only=True)
class Newton(SecondOrder, NeedsFullRank):
    """Newton's method on the dense 2KV × 2KV Hessian, with `PQND`'s parameters and a step of 1.

    Time grows as (KV)³ and memory as (KV)², so it suits small V. Turn off `box_projection` and
    `norm_projection` for the unconstrained method.
    """

    _name: ClassVar = "newton"
    _splits: ClassVar = False
    step: float = setting(1.0, check_step)

    def _kernel(self) -> "Entry":
        from ..kernels.newton import newton

        return newton

    def _scratch_bytes(self, antennas: int, users: int, subcarriers: int, dtype: np.dtype) -> int:
        hessian_and_factors = 2 * 8 * (2 * users * subcarriers) ** 2
        weights = 4 * antennas * subcarriers * dtype.itemsize
        return hessian_and_factors + weights + scratch_bytes(users, subcarriers, dtype)

    @contextlib.contextmanager
    def _running(self) -> Iterator[None]:
        """Frames already fill the cores, and a threaded solve would round by the thread count."""
        with _BLAS, _thread_pools().limit(limits=1, user_api="blas"):
            yield
