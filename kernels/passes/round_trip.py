"""ΛᴴΛx through a dense channel and straight back, with no transforms between."""

import numpy as np

from ..compiler.jit import leaf
from ..numerics.fft import BLOCK
from ..parallel.threads_per_frame import bind
from ..simd.scratch_rows import clear
from .antenna_groups import Workspace, blank_partial, group_bounds, sum_over_groups
from .channel_operator import product_signature
from .frame import Frame, caller

_call_product = caller(product_signature)


@leaf
def has_round_trip(frame: Frame) -> bool:
    """A form that works in blocks must trim each block's ends in the time domain."""
    return not frame.channel.form.split


@leaf
def _group_round_trip(
    thread: int, group: int, frame: Frame, work: Workspace, x: np.ndarray
) -> None:
    form, spectra, sums = (
        frame.channel.form,
        work.spectra[thread],
        blank_partial(work, group, len(x)),
    )
    start, stop = group_bounds(frame, group)
    for first in range(start, stop, BLOCK):
        _call_product(form.multiply, (frame, first, x, spectra))
        clear(spectra[min(BLOCK, stop - first) :])
        _call_product(form.add_adjoint, (frame, first, spectra, sums))
    work.totals[group] = 0.0


@leaf
def round_trip(frame: Frame, work: Workspace, x: np.ndarray, out: np.ndarray) -> None:
    """Both are (K, V) scratch."""
    sum_over_groups(work, bind(_group_round_trip, (frame, work, x)), out)
