"""Frames as kernels take them: their arrays, the form of their channel, and their ADC."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .._runtime.fftw_plans import plans_for
from .._runtime.thread_plan import DENSE_GROUP
from ..kernels.adcs.ideal import UNQUANTIZED
from ..kernels.adcs.multi_bit import MULTI_BIT
from ..kernels.adcs.one_bit import ONE_BIT
from ..kernels.channel_forms.dense import DENSE
from ..kernels.compiler.jit import Entry
from ..kernels.compiler.named_fields import as_record
from ..kernels.numerics.fft import BLOCK
from ..kernels.passes.frame import Adc, Form
from ..kernels.passes.frame_stack import FrameStack
from ..kernels.simd.scratch_rows import padded_length
from .adc import IDEAL, OPTIMAL_STEPS, AdcBits, has_step, top_level
from .guard_band import active_indices

# The kernels of the channel's form and of the ADC that each job calls. Only these are compiled.
TO_DRAW = frozenset({"pack", "split", "multiply", "quantize"})
TO_ESTIMATE = frozenset({"multiply", "add_adjoint", "score"})
TO_SCORE = frozenset({"pack", "split", "multiply", "log_likelihood"})
# With more users than this, forming ΛᴴΛ costs an ideal link more than the passes that it saves.
_MOST_DIRECT_USERS = 8


def _addresses(
    kernels: Mapping[str, Entry], calls: frozenset[str], dtype: np.dtype
) -> dict[str, int]:
    return {name: kernel[dtype].address for name, kernel in kernels.items() if name in calls}


@functools.cache
def adc_record(adc_bits: AdcBits, dtype: np.dtype, calls: frozenset[str]) -> np.ndarray:
    kernels = {1: ONE_BIT, IDEAL: UNQUANTIZED}.get(adc_bits, MULTI_BIT)
    constants = top_level(adc_bits), *OPTIMAL_STEPS.get(adc_bits, ())
    return as_record(Adc(*constants, **_addresses(kernels, calls, dtype)))


def _with_calls_of_adc(
    calls: frozenset[str], adc_bits: AdcBits, antennas: int, users: int
) -> frozenset[str]:
    if has_step(adc_bits) and "quantize" in calls:
        return calls | {"control_gain", "antenna_powers"}
    if adc_bits == IDEAL and "score" in calls and users <= min(_MOST_DIRECT_USERS, antennas // 2):
        return calls | {"direct_slopes", "gram"}
    return calls


@functools.cache
def dense_form(subcarriers: int, dtype: np.dtype, calls: frozenset[str]) -> np.ndarray:
    plans, length = plans_for(subcarriers, dtype), padded_length.py_func(subcarriers)
    sizes = BLOCK, DENSE_GROUP, 1, subcarriers, 0, length, length
    return as_record(
        Form(*sizes, *plans, plans.forward, plans.inverse, **_addresses(DENSE, calls, dtype))
    )


@functools.lru_cache(maxsize=64)
def _weights(subcarriers: int, active: int, dtype: np.dtype) -> np.ndarray:
    weights = np.zeros((1, padded_length.py_func(subcarriers)), dtype)
    weights[0, active_indices(active, subcarriers)] = 1 + 1j
    return weights


@dataclass(frozen=True)
class FrameArrays:
    """Contiguous arrays of one complex type, with a first axis of frames."""

    received: np.ndarray
    thresholds: np.ndarray
    response: np.ndarray
    adc_bits: AdcBits
    steps: np.ndarray  # (F, N) float64, or (F, 0) if the ADC has none

    def stack(self, noise_var: float, side: int, active: int, calls: frozenset[str]) -> FrameStack:
        dtype, subcarriers = self.received.dtype, self.received.shape[-1]
        calls = _with_calls_of_adc(calls, self.adc_bits, *self.response.shape[1:3])
        arrays = (
            self.received,
            self.thresholds,
            self.steps,
            self.response,
            np.empty((len(self.response), 0, 0, 0), dtype),
            _weights(subcarriers, active, dtype),
            dense_form(subcarriers, dtype, calls),
            adc_record(self.adc_bits, dtype, calls),
        )
        return FrameStack._make([*map(_read_only, arrays), noise_var, side, active])


def _read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view
