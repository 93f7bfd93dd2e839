"""What a frame costs at each resolution, against one bit."""

import pytest

import fastpqnd as fp
from bench.support import SHAPES, label, ratio, settings, take_turns

# They cover both forms of the score: that for wide intervals, and that for narrow ones.
RESOLUTIONS = [2, 4, 6, 8, 12]


def sweeping(shape, adc_bits):
    budget = {"max_frames": max(2, 2**22 // (shape[0] * (shape[1] + 8) * shape[2]) * 4)}
    link = settings(shape) | {"adc_bits": adc_bits}
    return lambda: fp.sweep(**link, **budget, target_errors=None, threads=1)


def detecting(shape, adc_bits):
    frames = fp.Link(**settings(shape), adc_bits=adc_bits).draw(threads=1)
    inputs = frames.received.copy(), frames.response.copy(), frames.noise_var, 16, frames.thresholds
    return lambda: fp.detect(*inputs, adc_bits=adc_bits, adc_step=frames.adc_step, threads=1)


@pytest.mark.parametrize("shape", SHAPES, ids=label)
@pytest.mark.parametrize("job", [sweeping, detecting])
def test_more_bits_against_one(benchmark, one_core, judge, report, job, shape):
    contenders = {bits: job(shape, bits) for bits in [1, *RESOLUTIONS, "ideal"]}
    times = take_turns(benchmark, contenders, seconds=4, least_rounds=5)
    costs = {bits: ratio(times[bits], times[1]) for bits in RESOLUTIONS}
    name, listing = f"{job.__name__} {label(shape)}", (f"{b}: {c:.2f}" for b, c in costs.items())
    report(f"{name}, times one bit, by bits: {', '.join(listing)}")
    judge(f"{name}, the slowest of those", max(costs.values()), goal=1.5, most=1.7)
    judge(f"{name}, ideal", ratio(times["ideal"], times[1]), goal=1, most=1.2)
