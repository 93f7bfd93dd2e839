"""Drawing a link's frames, and the arrays that they fill."""

import math
from typing import NamedTuple

import numpy as np

from .._runtime.memory_budget import require_memory, scratch_bytes
from .._runtime.threads import Layout, run_driver
from .._validation.array_scans import scan
from ..kernels.channel_forms.dense import fill_response
from ..kernels.compiler.named_fields import record_dtype
from ..kernels.drivers.frame_loops import Contender, simulate_frames
from ..kernels.measurements.tally import Measure, Tally
from ..kernels.numerics.matrix_product import ROWS_AT_ONCE
from ..kernels.passes.frame_stack import FrameStack
from ..kernels.sources.coded_symbols import fill_messages
from .adc import has_step
from .bit_labels import nearest_bits
from .channel_form import ChannelForm, choose_form, form_record
from .csi import PERFECT, pilot_count
from .frames import Frames
from .guard_band import active_part, guard_band
from .kernel_arguments import source_arguments
from .kernel_frames import TO_DRAW, TO_ESTIMATE, FrameArrays, aligned
from .modulation import BITS_PER_SYMBOL, levels_per_dimension
from .settings import LinkSettings


def form_of(link: LinkSettings) -> ChannelForm:
    return choose_form(link.antennas, link.users, link.subcarriers, link.channel.tap_count())


def _array_shapes(form: ChannelForm, is_whole: bool) -> list[tuple[int, ...]]:
    """One frame's received samples, thresholds, response, taps and symbols."""
    n, k, v = form.shape
    keeps_taps = form.taps and (is_whole or not form.is_dense)
    return [(n, v), (n,), (n, k, form.bins), (n if keeps_taps else 0, k, form.taps), (k, v)]


def frame_bytes(link: LinkSettings, dtype: np.dtype, is_whole: bool = False) -> int:
    """A whole frame is one that a user gets, with both its taps and its response."""
    form = form_of(link)
    expanded = math.prod(form.shape) if is_whole and not form.is_dense else 0
    return dtype.itemsize * (expanded + sum(map(math.prod, _array_shapes(form, is_whole))))


def drawing_bytes(link: LinkSettings, dtype: np.dtype) -> int:
    """One worker's scratch."""
    pilots = 0 if link.csi == PERFECT else pilot_count(link.csi, link.users)
    rows = 3 * ROWS_AT_ONCE * (pilots + link.users) if pilots else 0
    training = rows * (link.subcarriers + 16) * dtype.itemsize
    return training + scratch_bytes(link.users, link.subcarriers, dtype)


def decoding_bytes(link: LinkSettings, dtype: np.dtype) -> int:
    """What a code adds to one worker's scratch: room to form a frame's ratios and decode them."""
    return link.is_coded * (2 * scratch_bytes(link.users, link.subcarriers, dtype) + 2**20)


def drawing_calls(link: LinkSettings) -> frozenset[str]:
    return TO_DRAW if link.csi == PERFECT else TO_DRAW | TO_ESTIMATE


class FrameBuffers(NamedTuple):
    """What a driver draws a batch into."""

    arrays: FrameArrays
    frames: FrameStack
    symbols: np.ndarray
    csi_errors: np.ndarray

    @property
    def driver_arguments(self) -> tuple[FrameStack, np.ndarray, np.ndarray]:
        return self.frames, self.symbols, self.csi_errors


def allocate(
    link: LinkSettings,
    count: int,
    dtype: np.dtype,
    calls: frozenset[str] = frozenset(),
    is_whole: bool = False,
) -> FrameBuffers:
    """`calls` are those that detectors will make on the frames."""
    form = form_of(link)
    received, thresholds, response, taps, symbols = (
        aligned((count, *each), dtype) for each in _array_shapes(form, is_whole)
    )
    steps = np.empty((count, link.antennas if has_step(link.adc_bits) else 0))
    arrays = FrameArrays(received, thresholds, form, response, taps, link.adc_bits, steps)
    frames = arrays.stack(
        link.noise_var,
        levels_per_dimension(link.modulation),
        link.active_count,
        calls | drawing_calls(link),
    )
    return FrameBuffers(arrays, frames, symbols, np.zeros((count, 1)))


def draw_into(batch: FrameBuffers, source: tuple, seed: int, start: int, layout: Layout) -> None:
    """Fill every buffer, with the frames from `start` on."""
    count = len(batch.symbols)
    nobody = (
        np.empty(0, record_dtype(Contender)),
        np.empty((0, 0)),
        np.empty(0, record_dtype(Measure)),
    )
    nothing = np.empty((0, count, 0), record_dtype(Tally)), np.empty((0, count, 0, 0, 0))
    arguments = *source, seed, start, *batch.driver_arguments, *nobody, *nothing
    run_driver(simulate_frames, batch.symbols.dtype, layout, *arguments)


def whole_response(link: LinkSettings, arrays: FrameArrays, threads: int | None) -> np.ndarray:
    """(F, N, K, V), whatever form the frames were drawn in."""
    form, dtype = arrays.form, arrays.received.dtype
    if form.is_dense:
        return arrays.response
    response = aligned((len(arrays.taps), *form.shape), dtype)
    taps, rows = (each.reshape(-1, *each.shape[2:]) for each in (arrays.taps, response))
    kernel, dense = fill_response[dtype], form_record(ChannelForm(*form.shape), dtype, frozenset())

    def fill(part: range) -> None:
        kernel(dense, taps[part.start : part.stop], rows[part.start : part.stop])

    scan(fill, range(len(rows)), 4 * response.nbytes, threads)
    if link.csi != PERFECT:  # the pilots show nothing of the guard band
        response[..., guard_band(link.active_count, link.subcarriers)] = 0
    return response


def draw(
    link: LinkSettings, count: int, seed: int, start: int, dtype: np.dtype, threads: int | None
) -> Frames:
    bits = (1 + link.is_coded) * link.users * link.subcarriers * BITS_PER_SYMBOL[link.modulation]
    scratch = drawing_bytes(link, dtype)
    fix = (
        f"draw fewer frames at a time, or use fewer than these {link.antennas} antennas, "
        f"{link.users} users or {link.subcarriers} subcarriers"
    )
    require_memory(count * (frame_bytes(link, dtype, True) + bits) + scratch, "count", count, fix)
    layout = form_of(link).workload(count, dtype, scratch).layout(threads, "count", count, fix)
    batch = allocate(link, count, dtype, is_whole=True)
    draw_into(batch, source_arguments(link, dtype), seed, start, layout)
    arrays = batch.arrays
    sent = nearest_bits(active_part(batch.symbols, link.active_count), link.modulation)
    return Frames(
        arrays.received,
        whole_response(link, arrays, threads),
        arrays.thresholds,
        link.noise_var,
        batch.symbols,
        sent,
        batch.csi_errors[:, 0],
        arrays.steps if has_step(link.adc_bits) else None,
        arrays.taps if arrays.form.taps else None,
        _messages(link, sent, seed, start),
    )


def _messages(link: LinkSettings, sent: np.ndarray, seed: int, start: int) -> np.ndarray:
    if not link.is_coded:
        return sent
    messages = np.empty((*sent.shape[:2], link.code.message_bits(sent.shape[2])), np.int8)
    fill_messages[messages.dtype](seed, start, messages)
    return messages
