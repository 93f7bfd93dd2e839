"""Gains that come from Python: those of a user's file, or of a user's function."""

import math

import numpy as np

from ..compiler.allocation import empty
from ..compiler.jit import addressable, leaf
from ..numerics.random_numbers import Key, fill_gaussian
from ..parallel.threads_per_frame import FrameThreads
from ..passes.frame import Frame
from ..simd.casts import convert
from ..simd.load_store import load_within, span, store_within
from .model import USER_STREAM, ChannelModel, Draw, prepare_signature, tile_signature

_GOLDEN = (math.sqrt(5) - 1) / 2


@leaf
def stored_frame(frames: int, seed: int, number: int) -> int:
    """Visit every frame in long strides, so that a run that stops early is a fair sample."""
    stride = int(frames * _GOLDEN + 0.5)
    while math.gcd(stride, frames) > 1:
        stride += 1
    return (seed % frames + number % frames * stride) % frames


@addressable(prepare_signature)
def choose_users(model: ChannelModel, draw: Draw, frame: Frame, threads: FrameThreads) -> bool:
    """Prepare the numbers of all of them in order, or of those with the highest random scores."""
    stored, chosen = model.stored.shape[2], draw.prepared
    scores = empty(stored, np.complex128)
    fill_gaussian(Key(draw.seed, draw.number, USER_STREAM), np.intp(0), 1.0, scores)
    for k in range(len(chosen)):
        best = k
        for candidate in range(stored if stored > len(chosen) else 0):
            if scores[candidate].real > scores[best].real:
                best = candidate
        chosen[k], scores[best] = complex(*divmod(best, 2**16)), -math.inf  # exact in float32
    return True


@addressable(tile_signature, _nrt=False)
def draw_stored(
    model: ChannelModel, draw: Draw, frame: Frame, first: int, taps: np.ndarray
) -> bool:
    """If no users are chosen, the frames and the users are taken in order."""
    facts, chosen, index = model.facts[0], draw.prepared, draw.number - model.facts[0].first_frame
    out = taps if facts.has_taps else frame.channel.response[first : first + len(taps)]
    if len(chosen):
        index = stored_frame(len(model.stored), draw.seed, draw.number)
    for n in range(len(out)):
        for k in range(out.shape[1]):
            user = int(chosen[k].real) * 2**16 + int(chosen[k].imag) if len(chosen) else k
            for i in range(0, out.shape[2], span(model.stored)):
                gains = load_within(model.stored, (index, first + n, user, i))
                store_within(out, (n, k, i), convert(gains * model.amplitudes[k, 0], out))
    return True
