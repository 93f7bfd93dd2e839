"""Drawing a link's frames, and the arrays that they fill."""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._runtime.memory_budget import require_memory, scratch_bytes
from .._runtime.threads import Layout, run_driver
from .._validation.array_scans import scan
from ..kernels.channel_forms.dense import fill_response
from ..kernels.compiler.named_fields import record_dtype
from ..kernels.drivers.frame_loops import Audience, Contender, Drawing, simulate_frames
from ..kernels.measurements.tally import Measure, Tally
from ..kernels.numerics.matrix_product import ROWS_AT_ONCE
from ..kernels.passes.frame_stack import FrameStack
from ..kernels.sources.coded_symbols import fill_messages
from .adc import has_step
from .channel_form import ChannelForm, choose_form, form_record
from .channel_models import channel_model, model_bytes
from .channels import CustomChannel
from .constellation import nearest_bits
from .csi import PERFECT, pilot_count
from .frames import Frames
from .guard_band import active_part, guard_band
from .kernel_arguments import drawing_addresses, source_arguments
from .kernel_frames import TO_DRAW, TO_ESTIMATE, FrameArrays, aligned
from .modulation import BITS_PER_SYMBOL
from .settings import LinkSettings


def form_of(link: LinkSettings) -> ChannelForm:
    return choose_form(link.antennas, link.users, link.subcarriers, link.profile.tap_count())


def _channel_shapes(form: ChannelForm, is_whole: bool) -> list[tuple[int, ...]]:
    """Its response and its taps."""
    n, k, _ = form.shape
    keeps_taps = form.taps and (is_whole or not form.is_dense)
    return [(n, k, form.bins), (n if keeps_taps else 0, k, form.taps)]


def channel_bytes(link: LinkSettings, dtype: np.dtype, is_whole: bool = False) -> int:
    """A whole channel is one that a user gets, with both its taps and its response."""
    form = form_of(link)
    expanded = math.prod(form.shape) if is_whole and not form.is_dense else 0
    return dtype.itemsize * (expanded + sum(map(math.prod, _channel_shapes(form, is_whole))))


def given_bytes(link: LinkSettings, dtype: np.dtype) -> int:
    """What Python holds for each frame of a batch, if it is a user's function that draws them."""
    return model_bytes(link, dtype) if isinstance(link.channel, CustomChannel) else 0


def symbol_bytes(link: LinkSettings, dtype: np.dtype) -> int:
    """What is sent and received in one OFDM symbol, with its thresholds and steps."""
    return dtype.itemsize * ((link.antennas + link.users) * link.subcarriers + 2 * link.antennas)


def drawing_bytes(link: LinkSettings, dtype: np.dtype) -> int:
    """One worker's scratch."""
    pilots = 0 if link.csi == PERFECT else pilot_count(link.csi, link.users)
    rows = 3 * ROWS_AT_ONCE * (pilots + link.users) if pilots else 0
    training = rows * (link.subcarriers + 16) * dtype.itemsize
    return training + model_bytes(link, dtype) + scratch_bytes(link.users, link.subcarriers, dtype)


def coded_bits(link: LinkSettings) -> int:
    """Those of a slot, which are held until it is decoded. Zero without a code."""
    symbols = link.data_symbols * link.users * link.active_count
    return link.is_coded * symbols * BITS_PER_SYMBOL[link.modulation]


def decoding_bytes(link: LinkSettings, dtype: np.dtype, points: int) -> int:
    """What a code adds to one worker's scratch: room to form a slot's ratios and decode them."""
    ratios = coded_bits(link) * (2 + (points + 1) * dtype.itemsize // 2)
    return ratios + link.is_coded * (2 * scratch_bytes(link.users, link.subcarriers, dtype) + 2**20)


def drawing_calls(link: LinkSettings) -> frozenset[str]:
    return TO_DRAW if link.csi == PERFECT else TO_DRAW | TO_ESTIMATE


class FrameBuffers(NamedTuple):
    """What a driver draws into."""

    arrays: FrameArrays
    frames: FrameStack
    symbols: np.ndarray  # (frames, symbols, K, V)
    csi_errors: np.ndarray

    @property
    def driver_arguments(self) -> tuple[FrameStack, np.ndarray, np.ndarray]:
        return self.frames, self.symbols, self.csi_errors


def allocate(
    links: Sequence[LinkSettings],
    audiences: Sequence[Audience],
    count: int,
    workers: int,
    dtype: np.dtype,
    calls: frozenset[str] = frozenset(),
    is_whole: bool = False,
) -> FrameBuffers:
    """Buffers for `count` frames of links that share them. `calls` are those of the detectors."""
    link, form = links[-1], form_of(links[-1])
    (antennas, users, subcarriers), adcs = form.shape, tuple(each.adc_bits for each in links)
    held = count * max((each.stop - each.first) * each.symbols for each in audiences)
    channels = count + workers * (link.csi != PERFECT)
    response, taps = (aligned((channels, *x), dtype) for x in _channel_shapes(form, is_whole))
    arrays = FrameArrays(
        aligned((held, antennas, subcarriers), dtype),
        aligned((held, antennas), dtype),
        form,
        response,
        taps,
        adcs,
        np.zeros((held, antennas * any(map(has_step, adcs)))),
    )
    calls |= drawing_calls(link)
    frames = arrays.stack(link.noise_var, link.modulation, link.active_count, calls)
    symbols = aligned((count, max(each.symbols for each in audiences), users, subcarriers), dtype)
    return FrameBuffers(arrays, frames, symbols, np.zeros((count, 1)))


def draw_buffers(
    link: LinkSettings,
    source: tuple,
    seed: int,
    numbers: range,
    symbols: range,
    layout: Layout,
    calls: frozenset[str] = frozenset(),
    is_whole: bool = False,
) -> FrameBuffers:
    """Those symbols of the frames with those numbers, each in a buffer of its own."""
    dtype, count = source[0].pilots.dtype, len(numbers)
    audiences = [Audience(0, 1, len(symbols), link.csi != PERFECT)]
    batch = allocate([link], audiences, count, layout.workers, dtype, calls, is_whole)
    place = seed, numbers.start, symbols.start, symbols.stop
    run_driver(
        simulate_frames,
        dtype,
        layout,
        Drawing(*drawing_addresses(link, dtype), *place, memo_length=0),
        channel_model(link, dtype, seed, numbers),
        *(*source, np.array(audiences, record_dtype(Audience)), *batch.driver_arguments),
        *(np.empty((1, 0), record_dtype(Contender)), np.empty((1, 0, 0))),
        np.empty(0, record_dtype(Measure)),
        *(np.empty((1, 0, count, 0), record_dtype(Tally)), np.empty((1, 0, count, 0, 0, 0))),
    )
    response, taps = batch.arrays.response[:count], batch.arrays.taps[:count]
    return batch._replace(arrays=dataclasses.replace(batch.arrays, response=response, taps=taps))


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
    slot, (antennas, users, subcarriers) = link.data_symbols, form_of(link).shape
    bits = (1 + link.is_coded) * users * subcarriers * BITS_PER_SYMBOL[link.modulation]
    size = (
        channel_bytes(link, dtype, True)
        + given_bytes(link, dtype)
        + slot * (symbol_bytes(link, dtype) + bits)
    )
    scratch = drawing_bytes(link, dtype) + coded_bits(link)
    scratch += channel_bytes(link, dtype, True) * (link.csi != PERFECT)
    fix = (
        f"draw fewer frames at a time, or use fewer than these {antennas} antennas, {users} users"
        + (f", {slot} data symbols" if slot > 1 else "")
        + f" or {subcarriers} subcarriers"
    )
    require_memory(count * size + scratch, "count", count, fix)
    layout = form_of(link).workload(count, dtype, scratch).layout(threads, "count", count, fix)
    source, numbers = source_arguments([link], dtype), range(start, start + count)
    batch = draw_buffers(link, source, seed, numbers, range(slot), layout, is_whole=True)

    def by_symbol(array: np.ndarray) -> np.ndarray:
        """A slot has an axis of symbols, which is of length 1 for what they share."""
        return array.reshape(count, -1, *array.shape[1:]) if slot > 1 else array

    arrays, symbols = batch.arrays, by_symbol(batch.symbols.reshape(-1, users, subcarriers))
    thresholds, steps = (np.ascontiguousarray(x[::slot]) for x in (arrays.thresholds, arrays.steps))
    sent = nearest_bits(active_part(symbols, link.active_count), link.modulation)
    return Frames(
        by_symbol(arrays.received),
        by_symbol(whole_response(link, arrays, threads)),
        by_symbol(thresholds),
        link.noise_var,
        symbols,
        sent,
        batch.csi_errors[:, 0],
        by_symbol(steps) if has_step(link.adc_bits) else None,
        by_symbol(arrays.taps) if arrays.form.taps else None,
        _messages(link, count, seed, start) if link.is_coded else sent,
    )


def _messages(link: LinkSettings, count: int, seed: int, start: int) -> np.ndarray:
    length = link.code.message_bits(coded_bits(link) // link.users)
    messages = np.empty((count, link.users, length), np.int8)
    fill_messages[messages.dtype](seed, start, messages)
    return messages
