"""Drawing a link's frames, and the arrays that they fill."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._runtime.memory_budget import scratch_bytes
from .._runtime.threads import Layout, run_driver
from .._validation.array_scans import scan
from ..kernels.channel_forms.dense import fill_response
from ..kernels.compiler.named_fields import record_dtype
from ..kernels.drivers.frame_loops import Audience, Contender, Drawing, simulate_frames
from ..kernels.measurements.tally import Measure, Tally
from ..kernels.numerics.matrix_product import ROWS_AT_ONCE
from ..kernels.passes.frame_stack import FrameStack
from ..kernels.sources.estimated_csi import fill_pilot_samples
from ..kernels.sources.transmit import send
from .adc import has_step
from .channel_form import ChannelForm, choose_form, form_record
from .channel_models import channel_model, model_bytes
from .channels import CustomChannel
from .csi import ESTIMATORS, PERFECT, pilot_count
from .estimate import Heard
from .guard_band import guard_band
from .kernel_arguments import source_arguments, training_of
from .kernel_frames import TO_DRAW, FrameArrays, aligned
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
    return TO_DRAW if link.csi == PERFECT else TO_DRAW | ESTIMATORS("csi", link.csi).calls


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
    dtype: np.dtype,
    calls: frozenset[str] = frozenset(),
    is_whole: bool = False,
) -> FrameBuffers:
    """Buffers for `count` frames of links that share them. `calls` are those of the detectors."""
    link, form = links[-1], form_of(links[-1])
    (antennas, users, subcarriers), adcs = form.shape, tuple(each.adc_bits for each in links)
    held = count * max((each.stop - each.first) * each.symbols for each in audiences)
    channels = count * (1 + audiences[-1].estimates)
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
    seed: int,
    numbers: range,
    symbols: range,
    dtype: np.dtype,
    layout: Layout,
    is_whole: bool = False,
) -> FrameBuffers:
    """Those symbols of the frames with those numbers, each in a buffer with its true channel."""
    count, audiences = len(numbers), [Audience(0, 1, len(symbols), estimates=False)]
    batch = allocate([link], audiences, count, dtype, is_whole=is_whole)
    run_driver(
        simulate_frames,
        dtype,
        layout,
        Drawing(send[dtype].address, 0, 0, seed, numbers.start, symbols.start, symbols.stop, 0),
        channel_model(link, dtype, seed, numbers),
        *source_arguments([link], dtype),
        *(np.array(audiences, record_dtype(Audience)), *batch.driver_arguments),
        *(np.empty((1, 0), record_dtype(Contender)), np.empty((1, 0, 0))),
        np.empty(0, record_dtype(Measure)),
        *(np.empty((1, 0, count, 0), record_dtype(Tally)), np.empty((1, 0, count, 0, 0, 0))),
    )
    return batch


def hear_pilots(
    link: LinkSettings, batch: FrameBuffers, seed: int, start: int, threads: int | None
) -> Heard:
    """Send the pilots of the drawn frames, of which the first has that number."""
    (count, held), arrays = batch.symbols.shape[:2], batch.arrays
    _, estimator = training_of(link, dtype := arrays.received.dtype)
    samples = aligned((count, len(estimator.symbols), link.antennas, link.subcarriers), dtype)
    converters = (np.ascontiguousarray(each[::held]) for each in (arrays.thresholds, arrays.steps))
    heard, kernel = (
        Heard._make([samples, *converters, link.noise_var, link.adc_bits, threads]),
        fill_pilot_samples[dtype],
    )
    heard.each_part(
        lambda i, *own: kernel(estimator, batch.frames, i, held, seed, start + i, *own, samples[i]),
        1,
    )
    return heard


def whole_response(arrays: FrameArrays, threads: int | None) -> np.ndarray:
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
    return response


def csi_errors(estimates: np.ndarray, truths: np.ndarray, active: int) -> np.ndarray:
    """The NMSE of each of the (F, N, K, V) estimates, on the active subcarriers."""
    is_active = np.ones(truths.shape[-1], bool)
    is_active[guard_band(active, len(is_active))] = False

    def energy(response: np.ndarray) -> float:
        parts = response.reshape(-1, len(is_active)).view(response.real.dtype)
        return float(np.einsum("ri,ri->i", parts, parts)[is_active.repeat(2)].sum(dtype=float))

    return np.array([energy(a - b) / energy(b) for a, b in zip(estimates, truths, strict=True)])


def whole_bytes(link: LinkSettings, dtype: np.dtype) -> int:
    """What Python holds of a frame beside its symbols of data: the channel, pilots and estimate."""
    pilots = pilot_count(link.csi, link.users)
    estimate = 3 * link.antennas * link.users * link.subcarriers * dtype.itemsize * (pilots > 0)
    channel = channel_bytes(link, dtype, True) + given_bytes(link, dtype)
    return channel + pilots * symbol_bytes(link, dtype) + estimate
