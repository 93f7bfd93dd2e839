"""A link's frames as `Link.draw` gives them."""

import numpy as np

from .._runtime.memory_budget import require_memory
from ..kernels.sources.coded_symbols import fill_messages
from .adc import has_step
from .constellation import nearest_bits
from .csi import ESTIMATORS, PERFECT
from .draw_frames import (
    coded_bits,
    csi_errors,
    draw_buffers,
    drawing_bytes,
    form_of,
    hear_pilots,
    symbol_bytes,
    whole_bytes,
    whole_response,
)
from .estimate import Estimate
from .frames import Frames
from .guard_band import active_part
from .kernel_arguments import check_training, training_of
from .modulation import BITS_PER_SYMBOL
from .settings import LinkSettings


def draw(
    link: LinkSettings, count: int, seed: int, start: int, dtype: np.dtype, threads: int | None
) -> Frames:
    slot, (antennas, users, subcarriers) = link.data_symbols, form_of(link).shape
    bits = (1 + link.is_coded) * users * subcarriers * BITS_PER_SYMBOL[link.modulation]
    size = whole_bytes(link, dtype) + slot * (symbol_bytes(link, dtype) + bits)
    scratch = drawing_bytes(link, dtype) + coded_bits(link)
    fix = (
        f"draw fewer frames at a time, or use fewer than these {antennas} antennas, {users} users"
        + (f", {slot} data symbols" if slot > 1 else "")
        + f" or {subcarriers} subcarriers"
    )
    require_memory(count * size + scratch, "count", count, fix)
    layout = form_of(link).workload(count, dtype, scratch).layout(threads, "count", count, fix)
    check_training([link], dtype)
    numbers = range(start, start + count)
    batch = draw_buffers(link, seed, numbers, range(slot), dtype, layout, is_whole=True)
    arrays, errors = batch.arrays, np.zeros(count)
    pilots: tuple[np.ndarray, ...] = ()
    response, taps = whole_response(arrays, threads), arrays.taps
    if link.csi != PERFECT:
        (prior, estimator), heard = (
            training_of(link, dtype),
            hear_pilots(link, batch, seed, start, threads),
        )
        estimate = Estimate(ESTIMATORS("csi", link.csi), estimator, heard, link.active_count)
        errors = csi_errors(estimate.response, response, link.active_count)
        response, pilots = estimate.response, (estimator.symbols.copy(), heard.samples)
        if arrays.form.taps:
            taps = estimate.weights.reshape(count, antennas, users, -1) @ prior.taps.astype(dtype)

    def by_symbol(array: np.ndarray) -> np.ndarray:
        """A slot has an axis of symbols, which is of length 1 for what they share."""
        return array.reshape(count, -1, *array.shape[1:]) if slot > 1 else array

    symbols = by_symbol(batch.symbols.reshape(-1, users, subcarriers))
    thresholds, steps = (np.ascontiguousarray(x[::slot]) for x in (arrays.thresholds, arrays.steps))
    sent = nearest_bits(active_part(symbols, link.active_count), link.modulation)
    return Frames(
        by_symbol(arrays.received),
        by_symbol(response),
        by_symbol(thresholds),
        link.noise_var,
        symbols,
        sent,
        errors,
        by_symbol(steps) if has_step(link.adc_bits) else None,
        by_symbol(taps) if arrays.form.taps else None,
        _messages(link, count, seed, start) if link.is_coded else sent,
        *pilots,
    )


def _messages(link: LinkSettings, count: int, seed: int, start: int) -> np.ndarray:
    length = link.code.message_bits(coded_bits(link) // link.users)
    messages = np.empty((count, link.users, length), np.int8)
    fill_messages[messages.dtype](seed, start, messages)
    return messages
