"""The shapes that are timed, and a fair way to time several things on a busy machine."""

import math
import time
from unittest import mock

import pandas as pd

import fastpqnd as fp
from fastpqnd._link.channel_form import ChannelForm

SHAPES = [(128, 10, 256), (256, 2, 256), (4096, 1, 256), (1024, 16, 1024)]
CURVE = list(range(-10, 21, 5))
ITERATIONS = fp.PQND().iterations


def label(shape):
    return "x".join(map(str, shape)) if isinstance(shape, tuple) else str(shape)


def settings(shape):
    sizes = dict(zip(["antennas", "users", "subcarriers"], shape, strict=True))
    channel = "lds" if shape[2] >= 32 else "uniform:taps=2"
    return sizes | {"modulation": "16qam", "channel": channel, "quantizer": "prq", "snr_db": 20}


def frames_for(shape, work=2**25):
    return math.ceil(work / (shape[0] * (shape[1] + 8) * shape[2]))


def inputs(shape, given="response"):
    """The arguments of `fp.detect`: copies, since users' arrays are not aligned as drawn ones."""
    frames = fp.Link(**settings(shape)).draw(threads=1)
    channel = fp.Taps(frames.taps[0].copy()) if given == "taps" else frames.response[0].copy()
    return frames.received[0].copy(), channel, frames.noise_var, 16, frames.thresholds[0]


def detection(shape, detector="pqnd", threads=1, given="response"):
    arguments = inputs(shape, given=given)
    return lambda: fp.detect(*arguments, detector, threads=threads)


def sweeping(shape, frames, threads=1, **changes):
    budget = {"max_frames": frames, "target_errors": None}
    return lambda: fp.sweep(**settings(shape) | changes, **budget, threads=threads)


def densely(sweep):
    """The same sweep, holding the whole response whatever its shape."""
    return mock.patch("fastpqnd._link.draw_frames.choose_form", ChannelForm)(sweep)


def seconds_of(function):
    began = time.perf_counter()
    function()
    return time.perf_counter() - began


def take_turns(benchmark, functions, seconds=8, least_rounds=7):
    """Return the seconds of each function (columns) in each round (rows).

    They take turns, so that a busy host slows all alike, and each is timed on its second call in a
    row, with a warm cache. pytest-benchmark times the first function.
    """
    (first, subject), *rivals = functions.items()
    times = {name: [] for name, _ in rivals}

    def before_each_round():
        for name, rival in rivals:
            rival()
            times[name].append(seconds_of(rival))
        subject()

    for function in functions.values():
        function()  # compiles
    one_round = 2 * sum(map(seconds_of, functions.values()))
    rounds = max(least_rounds, int(seconds / one_round))
    benchmark.pedantic(subject, setup=before_each_round, rounds=rounds)
    return pd.DataFrame({first: benchmark.stats.stats.data} | times)


def ratio(slow, fast):
    """The median of the rounds' own ratios."""
    return float((slow / fast).median())
