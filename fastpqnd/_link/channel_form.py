"""Choosing how to hold a channel, and describing that form to the kernels.

The choice follows from the shape alone, never from a timing or the threads, so that a seed fixes
every count.
"""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from .._runtime.fftw_plans import plans_for
from .._runtime.thread_plan import Workload
from .._runtime.unnamed_calls import stand_in
from ..kernels.channel_forms.dense import DENSE
from ..kernels.channel_forms.dense_stack import DENSE_STACK
from ..kernels.channel_forms.overlap_save import OVERLAP_SAVE
from ..kernels.compiler.jit import Entry
from ..kernels.compiler.named_fields import as_record
from ..kernels.numerics.fft import BLOCK
from ..kernels.passes.frame import Form
from ..kernels.simd.scratch_rows import padded_length
from .guard_band import active_indices

_padded = padded_length.py_func
# Antennas in one product, and in one thread's sum. Both affect the rounding of every result.
_DENSE_GROUP, _TILE, _GROUP = 32, 16, 64
# A cache line of complex64. Blocks start on one, and spectra lie an odd number of them apart.
_LINE = 8
# Multiples of 16 on which FFTW's estimated plans run well.
_BLOCK_LENGTHS = (32, 48, 80, 96, 160, 192, 240, 256, 320, 384, 512, 640, 1024, 2048, 4096, 8192)
# Nanoseconds for each gain in a pass: its two products, and its reading once caches overflow.
_DENSE_PRODUCTS, _BLOCK_PRODUCTS, _READING, _UNCACHED = 0.42, 0.21, 0.25, 2**22
_PASSES, _TIE = 7, 0.95
# Among the calls, it asks for the form that takes stacks too.
STACKS = "stacks"
# Kernels look whether these are there before they call them.
_OPTIONAL = ("direct_slopes",)


@dataclass(frozen=True)
class ChannelForm:
    """An (N, K, V) channel, held as its response, or by overlap-save in blocks of some length."""

    antennas: int
    users: int
    subcarriers: int
    taps: int = 0  # L, or zero if it has no taps one sample apart
    block_length: int = 0  # zero for the dense form

    @property
    def is_dense(self) -> bool:
        return not self.block_length

    @property
    def overlap(self) -> int:
        return 0 if self.is_dense else math.ceil((self.taps - 1) / _LINE) * _LINE

    @property
    def bins(self) -> int:
        return self.block_length or self.subcarriers

    @property
    def blocks(self) -> int:
        return math.ceil(self.subcarriers / (self.bins - self.overlap))

    @property
    def group(self) -> int:
        return _DENSE_GROUP if self.is_dense else _GROUP

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.antennas, self.users, self.subcarriers

    def workload(
        self, frames: int, dtype: np.dtype, scratch: int, held: int = 0, splits: bool = True
    ) -> Workload:
        """`scratch` is what a worker needs beside this form's own; `held` is its frame."""
        if not self.is_dense:
            blocks = (_TILE + 6 * self.users + 2 * BLOCK) * (self.blocks + 1) * (self.bins + _LINE)
            scratch += 2 * blocks * dtype.itemsize
        sum_length = (self.blocks + 1) * self.bins
        return Workload(frames, self.shape, dtype, scratch, held, splits, self.group, sum_length)


def _cost(form: ChannelForm) -> float:
    """About the nanoseconds for each sample, to draw a frame and run PQND. `bench/` checks it."""
    antennas, users, subcarriers = form.antennas, form.users, form.subcarriers
    full, size = transform_cost(subcarriers), antennas * users * form.bins
    reading = _READING * min(1.0, size / _UNCACHED)
    if form.is_dense:
        return _PASSES * (2 * full + users * (_DENSE_PRODUCTS + reading)) + users * (full + 0.4)
    stretch, held = form.blocks * form.bins / subcarriers, form.bins / subcarriers
    changes = (2 * full + 4 * stretch) * math.ceil(users / BLOCK) * BLOCK / antennas
    products = users * (stretch * _BLOCK_PRODUCTS + held * (0.1 + reading))
    return _PASSES * (2.3 * stretch + products + changes + 0.5) + users * held * 1.6


def transform_cost(length: int) -> float:
    """For each sample. FFTW is at its best on small factors, and far slower on a large prime."""
    rest = length // math.gcd(length, 2**40)
    if rest <= 5 and length <= 2048:
        return 1.0 if length < 1024 else 1.15
    return 1.7 if pow(2 * 3 * 5 * 7 * 11 * 13, 40, rest) == 0 else 5.0


@functools.lru_cache(maxsize=1024)
def choose_form(antennas: int, users: int, subcarriers: int, taps: int) -> ChannelForm:
    """The fastest form. The dense one keeps a near tie."""
    dense = ChannelForm(antennas, users, subcarriers, taps)
    if not taps or antennas < _TILE:
        return dense
    candidates = (replace(dense, block_length=length) for length in _BLOCK_LENGTHS)
    fitting = [each for each in candidates if 2 * each.overlap < each.bins <= subcarriers // 2]
    best = min(fitting, key=_cost, default=dense)
    return best if _cost(best) < _TIE * _cost(dense) else dense


def addresses(
    kernels: Mapping[str, Entry], calls: frozenset[str], dtype: np.dtype
) -> dict[str, int]:
    """Only those among `calls` are compiled."""
    return {
        name: kernel[dtype].address if name in calls else stand_in(name)
        for name, kernel in kernels.items()
        if name in calls or name not in _OPTIONAL
    }


@functools.lru_cache(maxsize=256)
def form_record(form: ChannelForm, dtype: np.dtype, calls: frozenset[str]) -> np.ndarray:
    """It compiles the form's kernels among `calls`. A form for stacks may follow it."""
    if form.is_dense:
        plans, length = plans_for(form.subcarriers, dtype), _padded(form.subcarriers)
        sizes = BLOCK, form.group, 1, form.subcarriers, 0, length, length
        kernels = [DENSE, DENSE_STACK] if STACKS in calls else [DENSE]
        forms = (Form(*sizes, *plans, *plans[1:], **addresses(x, calls, dtype)) for x in kernels)
        return np.concatenate(list(map(as_record, forms)))
    samples = _padded(form.blocks * (form.bins - form.overlap) + form.overlap)
    sizes = _TILE, form.group, form.blocks, form.bins, form.overlap, samples, form.bins + _LINE
    full = plans_for(form.subcarriers, dtype, samples, samples)
    block = plans_for(form.bins, dtype, samples, form.bins + _LINE)
    others = addresses(OVERLAP_SAVE, calls, dtype) | (_gram_plans(form) if "gram" in calls else {})
    return as_record(Form(*sizes, *full, *block[1:], **others))


def _gram_plans(form: ChannelForm) -> dict[str, int]:
    wide, length = np.dtype(complex), _padded(2 * form.taps - 1)
    coarse = plans_for(length, wide)
    return {
        "gram_length": length,
        "wide_execute": coarse.execute,
        "wide_forward": plans_for(form.subcarriers, wide).forward,
        "gram_forward": coarse.forward,
        "gram_inverse": coarse.inverse,
    }


@functools.lru_cache(maxsize=64)
def bin_weights(form: ChannelForm, active: int, dtype: np.dtype) -> np.ndarray:
    """(1, bins) scratch, which turns |Λ|² on the bins into its sum on the active subcarriers."""
    shares = np.zeros(form.subcarriers)
    shares[active_indices(active, form.subcarriers)] = 1
    if not form.is_dense:
        lags, by_lag = np.arange(1 - form.taps, form.taps), np.zeros(form.bins, complex)
        by_lag[lags] = np.fft.fft(shares)[lags]
        shares = np.fft.ifft(by_lag).real
    weights = np.zeros((1, _padded(form.bins)), dtype)
    weights[0, : form.bins] = shares * (1 + 1j)
    return weights
