"""What a frame costs at each resolution, against one bit."""

import pytest

import fastpqnd as fp
from bench.support import SHAPES, label, ratio, settings, sweeping, take_turns

# They cover both forms of the score: that for wide intervals, and that for narrow ones.
RESOLUTIONS = [2, 4, 6, 8, 12]
# By shape, the most that a sweep may cost at any of those, and with an ideal ADC.
SWEEP_LIMITS = dict(zip(SHAPES, [(1.5, 1), (1.65, 0.6), (1.6, 0.55), (1.6, 0.6)], strict=True))


def sweep(shape, adc_bits):
    frames = max(2, 2**22 // (shape[0] * (shape[1] + 8) * shape[2]) * 4)
    return sweeping(shape, frames, adc_bits=adc_bits)


def detect(shape, adc_bits):
    frames = fp.Link(**settings(shape), adc_bits=adc_bits).draw(threads=1)
    inputs = frames.received.copy(), frames.response.copy(), frames.noise_var, 16, frames.thresholds
    return lambda: fp.detect(*inputs, adc_bits=adc_bits, adc_step=frames.adc_step, threads=1)


@pytest.mark.parametrize("shape", SHAPES, ids=label)
@pytest.mark.parametrize("job", [sweep, detect])
def test_more_bits_against_one(benchmark, one_core, judge, report, job, shape):
    contenders = {bits: job(shape, bits) for bits in [1, *RESOLUTIONS, "ideal"]}
    times = take_turns(benchmark, contenders, seconds=4, least_rounds=5)
    costs = {bits: ratio(times[bits], times[1]) for bits in RESOLUTIONS}
    name, listing = f"{job.__name__} {label(shape)}", (f"{b}: {c:.2f}" for b, c in costs.items())
    report(f"{name}, times one bit, by bits: {', '.join(listing)}")
    most, most_if_ideal = SWEEP_LIMITS[shape] if job is sweep else (1.7, 1.2)
    judge(f"{name}, the slowest of those", max(costs.values()), goal=1.5, most=most)
    judge(f"{name}, ideal", ratio(times["ideal"], times[1]), goal=1, most=most_if_ideal)
