"""Curves and slots on one core: against a release that shared nothing, JAX, and the floor."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import fastpqnd as fp
from bench.baselines import jax_curve
from bench.floor import Stages
from bench.release import Release
from bench.support import CURVE, frames_for, inputs, label, ratio, settings, take_turns

# (detector, shape, channel): the goal against that release, and the least gains over it and JAX.
CURVES = {
    ("pqnd", (128, 10, 256), "lds"): (1.5, 1.2, 2),
    ("pqnd", (128, 2, 256), "sds"): (1.25, 1.05, 2),
    ("pqnd", (4096, 1, 256), "sds"): (1.25, 1.05, 2),
    ("pqnd", (128, 10, 1200), "tdl-c"): (1.6, 1.25, 2),
    ("pqnd", (1024, 16, 1024), "lds"): (None, 1, 2),
    ("pqnd", (256, 16, 4096), "lds"): (None, 1, 2),
    ("zf", (128, 10, 256), "lds"): (2, 1.8, None),
}
SLOTS = {((128, 10, 256), "lds"): (1.4, 1.15), ((128, 10, 1200), "tdl-c"): (1.7, 1.3)}
POINTS = [(128, 10, 256), (256, 2, 256), (4096, 1, 256), (1024, 16, 1024), (127, 11, 256)]
POINTS += [(128, 10, 1200), (600, 5, 512), (256, 16, 4096), (4096, 8, 256)]


@pytest.fixture
def before(one_core, old_source):
    with Release(old_source) as release:
        yield release.bit_errors


def sweep_of(shape, frames, **changes):
    budget = {"max_frames": frames, "target_errors": None, "threads": 1}
    return settings(shape) | budget | changes


def with_jax(sweep):
    """JAX is spared drawing the channel, which is that of our first frame."""
    links = [fp.Link(**{n: sweep[n] for n in settings((1, 1, 1))} | {"snr_db": x}) for x in CURVE]
    drawn = links[0].draw(threads=1)
    channel = jnp.asarray((drawn.response if drawn.taps is None else drawn.taps)[0])
    variances = jnp.array([(each.noise_var, each.threshold_var) for each in links])
    keys = [jax.random.key(i) for i in range(sweep["max_frames"])]
    return lambda: np.array(
        sum(jax_curve(k, channel, variances, sweep["subcarriers"]) for k in keys)
    )


@pytest.mark.parametrize(("detector", "shape", "channel"), CURVES, ids=label)
def test_a_curve(benchmark, before, judge, save_row, detector, shape, channel):
    frames, (goal, least, least_over_jax) = (
        frames_for(shape, 2**23),
        CURVES[detector, shape, channel],
    )
    sweep = sweep_of(shape, frames, detector=detector, channel=channel, snr_db=CURVE)
    contenders = {"curve": lambda: fp.sweep(**sweep), "before": lambda: before(**sweep)}
    errors = contenders["curve"]().bit_errors
    np.testing.assert_allclose(errors, contenders["before"](), rtol=1e-3, atol=3)
    if least_over_jax:
        stages = Stages(*inputs(shape, "response" if channel.startswith("tdl") else "taps"))
        contenders |= {"jax": with_jax(sweep)} | stages.probes
        assert contenders["jax"]()[0] == pytest.approx(errors[0], rel=0.3, abs=30)
    times = take_turns(benchmark, contenders, seconds=12)
    row = {"work": f"`{detector}`, a curve", "shape": label(shape), "channel": channel}
    row |= {"symbol_ms": 1e3 * times.curve.median() / frames / len(CURVE)}
    row |= {"times_before": ratio(times.before, times.curve)}
    name = f"{detector} curve {label(shape)} on {channel}, {row['symbol_ms']:.2f} ms a symbol"
    if least_over_jax:
        floor = stages.floor(times, len(CURVE)).floor * frames * len(CURVE)
        row |= {
            "times_jax": ratio(times.jax, times.curve),
            "times_floor": ratio(times.curve, floor),
        }
    save_row("curve_speed", row)
    judge(f"{name}: gain of sharing", row["times_before"], goal=goal, least=least)
    if least_over_jax:
        judge("  times JAX", row["times_jax"], goal=10, least=least_over_jax)
        judge("  times the floor", row["times_floor"], most=2)


@pytest.mark.parametrize(("shape", "channel"), SLOTS, ids=label)
def test_a_slot(benchmark, before, judge, save_row, shape, channel):
    frames, (goal, least) = frames_for(shape, 2**22), SLOTS[shape, channel]
    contenders = {
        "slot": lambda: fp.sweep(**sweep_of(shape, frames, channel=channel, data_symbols=12)),
        "before": lambda: before(**sweep_of(shape, 12 * frames, channel=channel)),
    }
    times = take_turns(benchmark, contenders)
    row = {"work": "`pqnd`, a slot", "shape": label(shape), "channel": channel}
    row |= {"symbol_ms": 1e3 * times.slot.median() / frames / 12}
    save_row("curve_speed", row := row | {"times_before": ratio(times.before, times.slot)})
    judge(f"slot {label(shape)} on {channel}: gain", row["times_before"], goal=goal, least=least)


def test_auto_on_an_ordinary_link_loses_little(benchmark, before, judge):
    sweep = sweep_of(POINTS[0], 30, detector="auto", snr_db=10)
    contenders = {"now": lambda: fp.sweep(**sweep), "before": lambda: before(**sweep)}
    times = take_turns(benchmark, contenders, seconds=5)
    judge(
        "auto at 10 dB: times that release's", ratio(times.now, times.before), goal=1.1, most=1.25
    )


@pytest.mark.parametrize("shape", POINTS, ids=label)
def test_a_single_point_loses_nothing(benchmark, before, judge, shape):
    sweep = sweep_of(shape, frames_for(shape))
    contenders = {"now": lambda: fp.sweep(**sweep), "before": lambda: before(**sweep)}
    times = take_turns(benchmark, contenders, seconds=5)
    judge(f"point {label(shape)}: gain", ratio(times.before, times.now), goal=0.97, least=0.85)
