"""How much of a draw some links share at a time. It bears on speed and memory, and on no count."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from .._link.csi import PERFECT, kind_of
from .._link.draw_frames import channel_bytes, coded_bits, form_of, given_bytes, symbol_bytes
from .._link.kernel_frames import most_stacked
from .._link.link import Link
from .._receiver.slot_receiver import learned_symbols
from ..kernels.drivers.frame_loops import Audience
from ..kernels.passes.channel_memo import memo_length

# What a worker may hold for the sake of sharing: of samples, of bit ratios, and of Gram matrices.
_HELD_BYTES = 2**26
# Saving and Ctrl-C wait for a frame of all the links, so that should take only seconds.
_MOST_LINKS, _MOST_PRODUCTS = 64, 2**31


def most_links(link: Link, detectors: int) -> int:
    """How many links like this one should share a draw."""
    products = link.data_symbols * link.antennas * link.users * link.subcarriers
    ratio_bytes = max(4 * detectors * coded_bits(link), 1)
    return max(1, min(_MOST_LINKS, _MOST_PRODUCTS // products, _HELD_BYTES // ratio_bytes))


def most_frames(link: Link, dtype: np.dtype) -> int:
    """Of one task."""
    return max(1, _HELD_BYTES // 4 // (given_bytes(link, dtype) or 1))


def _equal_part(total: int, most: int) -> int:
    return math.ceil(total / math.ceil(total / most))


def audiences_of(links: Sequence[Link], dtype: np.dtype) -> list[Audience]:
    """For links in the order of `Task.links`."""
    link, knowing = links[0], sum(each.csi == PERFECT for each in links)
    room = max(1, _HELD_BYTES // symbol_bytes(link, dtype))
    stack = max(most_stacked(form_of(link), each.adc_bits, dtype) for each in links)
    starts = [*range(0, knowing, _equal_part(knowing or 1, room)), *range(knowing, len(links) + 1)]
    audiences = []
    for first, stop in itertools.pairwise(starts):
        most = max(1, min(stack, room) // (stop - first))
        audiences.append(
            Audience(first, stop, _equal_part(link.data_symbols, most), stop > knowing)
        )
    return audiences


def memo_of(links: Sequence[Link], dtype: np.dtype, needs_gram: bool) -> int:
    """The length of a worker's memo of the channel."""
    link, shape = links[0], form_of(links[0]).shape
    if sum(each.csi == PERFECT for each in links) < 2 and link.data_symbols == 1:
        return 0
    fits = 8 * memo_length(*shape) <= _HELD_BYTES + channel_bytes(link, dtype)
    return memo_length(*shape, keeps_gram=needs_gram and fits)


def held_bytes(links: Sequence[Link], dtype: np.dtype, needs_gram: bool) -> int:
    """A worker's buffers."""
    link, audiences = links[-1], audiences_of(links, dtype)
    held = max((each.stop - each.first) * each.symbols for each in audiences)
    channels = (1 + (link.csi != PERFECT)) * channel_bytes(link, dtype)
    return channels + held * symbol_bytes(link, dtype) + 8 * memo_of(links, dtype, needs_gram)


def symbols_at_once(link: Link, dtype: np.dtype) -> int:
    """Where Python leads. A longer slot is drawn in parts, each with the channel anew."""
    learned = learned_symbols(kind_of(link.csi), link.subcarriers)
    return min(max(1, learned, _HELD_BYTES // symbol_bytes(link, dtype)), link.data_symbols)
