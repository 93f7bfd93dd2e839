"""Frames as kernels take them: their arrays, the form of their channel, and their ADC."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from .._runtime.memory_budget import gram_bytes
from ..kernels.adcs.ideal import UNQUANTIZED
from ..kernels.adcs.multi_bit import MULTI_BIT
from ..kernels.adcs.one_bit import ONE_BIT
from ..kernels.channel_forms.dense_stack import MOST_USERS
from ..kernels.compiler.named_fields import as_record
from ..kernels.numerics.fft import BLOCK
from ..kernels.passes.frame import Adc
from ..kernels.passes.frame_stack import FrameStack
from ..kernels.passes.stacks import LEAST_STACKED
from ..kernels.simd.vector import VECTOR_BYTES
from .adc import IDEAL, OPTIMAL_STEPS, AdcBits, has_step, top_level
from .channel_form import ChannelForm, addresses, bin_weights, form_record
from .constellation import constellation_record

# The kernels of the channel's form and of the ADC that each job calls. Only these are compiled.
TO_DRAW = frozenset({"pack", "split", "multiply", "quantize"})
TO_SCORE = frozenset({"pack", "split", "multiply", "log_likelihood"})
# With more users, leaving out the time domain costs an ideal link more than it saves PQND.
_MOST_DIRECT_USERS, _MOST_DIRECT_USERS_FROM_TAPS = 32, 16
# The symbols that a pass takes at once, and the bytes of their iterates and sums.
_MOST_STACKED, _STACK_BYTES = 12, 2**22
# With fewer users, the response is too small a part of a pass for a stack to pay.
_LEAST_STACKED_USERS = 4


@functools.cache
def adc_record(adc_bits: AdcBits, dtype: np.dtype, calls: frozenset[str]) -> np.ndarray:
    kernels = {1: ONE_BIT, IDEAL: UNQUANTIZED}.get(adc_bits, MULTI_BIT)
    constants = top_level(adc_bits), *OPTIMAL_STEPS.get(adc_bits, ())
    return as_record(Adc(*constants, **addresses(kernels, calls, dtype)))


def _skips_time_domain(form: ChannelForm) -> bool:
    if form.is_dense:
        return form.users <= min(_MOST_DIRECT_USERS, form.antennas)
    return form.users <= _MOST_DIRECT_USERS_FROM_TAPS and form.users**2 < form.antennas


def adc_bytes(adc_bits: AdcBits, form: ChannelForm) -> int:
    """The scratch that an ADC adds to a detector's: ΛᴴΛ as it is formed, and as it is kept."""
    is_direct = adc_bits == IDEAL and _skips_time_domain(form)
    return 2 * gram_bytes(form.users, form.subcarriers) if is_direct else 0


def most_stacked(form: ChannelForm, adc_bits: AdcBits, dtype: np.dtype) -> int:
    """Overlap-save uses each gain for many blocks already. This bears on no result."""
    is_direct = adc_bits == IDEAL and _skips_time_domain(form)
    if is_direct or not form.is_dense or not _LEAST_STACKED_USERS <= form.users <= MOST_USERS:
        return 1
    row_bytes = form.subcarriers * dtype.itemsize
    most = min(_MOST_STACKED, _STACK_BYTES // ((2 * form.users + BLOCK) * row_bytes))
    return most if most >= LEAST_STACKED else 1


def _with_calls_of_adc(
    calls: frozenset[str], adc_bits: AdcBits, form: ChannelForm
) -> frozenset[str]:
    if has_step(adc_bits) and "quantize" in calls:
        return calls | {"antenna_powers"}
    if adc_bits == IDEAL and "score" in calls and _skips_time_domain(form):
        return calls | {"direct_slopes", "gram"}
    return calls


@dataclass(frozen=True)
class FrameArrays:
    """Contiguous arrays of one complex type, with a first axis of frames."""

    received: np.ndarray
    thresholds: np.ndarray
    form: ChannelForm
    response: np.ndarray  # (F, N, K, bins)
    taps: np.ndarray  # (F, N, K, L), with no antennas if they are not kept
    adcs: tuple[AdcBits, ...]  # one for each receiver
    steps: np.ndarray  # (F, N) float64, or (F, 0) if the ADC has none

    def stack(
        self, noise_var: float | np.ndarray, modulation: str, active: int, calls: frozenset[str]
    ) -> FrameStack:
        dtype = self.received.dtype
        by_adc = {each: _with_calls_of_adc(calls, each, self.form) for each in self.adcs}
        adcs = [adc_record(each, dtype, by_adc[each]) for each in self.adcs]
        arrays = (
            self.received,
            self.thresholds,
            self.steps,
            self.response,
            self.taps,
            bin_weights(self.form, active, dtype),
            form_record(self.form, dtype, calls.union(*by_adc.values())),
            np.concatenate(adcs) if adcs[1:] else adcs[0],
            constellation_record(modulation),
            np.atleast_1d(np.asarray(noise_var, float)),
        )
        return FrameStack._make([*map(read_only, arrays), active])


def aligned(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """An empty array that starts on a cache line."""
    size = math.prod(shape) * dtype.itemsize
    raw = np.empty(size + VECTOR_BYTES, np.uint8)
    start = -raw.ctypes.data % VECTOR_BYTES
    return raw[start : start + size].view(dtype).reshape(shape)


def read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view
