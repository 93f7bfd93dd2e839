"""A whole frame of a sweep on one core: against JAX given the same taps, and the dense form."""

import math

import jax
import jax.numpy as jnp
import pandas as pd
import pytest

import fastpqnd as fp
from bench.baselines import jax_frame
from bench.support import dense_form, label, ratio, settings, sweeping, take_turns
from fastpqnd._link.channel_form import choose_form

# (shape, channel): the goal against the dense form, and the least that a healthy build gains.
GAINS = {
    ((256, 16, 4096), "lds"): (2.5, 1.8),
    ((1024, 16, 1024), "lds"): (2, 1.5),
    ((128, 10, 1200), "lds"): (1.7, 1.3),
    ((4096, 8, 256), "sds"): (1.4, 1.05),
}
# Shapes between those, and near the border between the forms.
OTHERS = [(512, 12, 2048), (300, 7, 601), (64, 8, 512), (1024, 4, 512), (2048, 3, 1024)]


def frames_for(shape):
    return math.ceil(2**25 / (shape[0] * (shape[1] + 8) * shape[2]))


def densely(function):
    def run():
        with dense_form():
            return function()

    return run


@pytest.fixture(scope="module")
def rows():
    return []


@pytest.mark.parametrize(
    ("shape", "channel"), [*GAINS, ((128, 10, 256), "lds"), ((256, 2, 256), "lds")], ids=label
)
def test_against_jax_and_the_dense_form(benchmark, one_core, judge, results, rows, shape, channel):
    """JAX is spared drawing the taps. At this SNR both make enough errors to be compared."""
    changes, frames = (
        {"channel": channel, "snr_db": 12 - 10 * math.log10(shape[0])},
        frames_for(shape),
    )
    link = fp.Link(**settings(shape) | changes)
    taps = jnp.asarray(link.draw(threads=1).taps[0])
    facts = link.noise_var, link.threshold_var, shape[2]

    def with_jax():
        errors = sum(jax_frame(jax.random.key(i), taps, *facts) for i in range(frames))
        return float(errors) / (frames * 4 * shape[1] * shape[2])

    ours = sweeping(shape, frames, threads=1, **changes)
    assert with_jax() == pytest.approx(ours().ber[0], rel=0.25)
    contenders = {"sweep": ours, "dense": densely(ours), "jax": with_jax}
    times = take_turns(benchmark, contenders, least_rounds=5)
    row = {
        "shape": label(shape),
        "channel": channel,
        "block_length": choose_form(*shape, link.channel.tap_count()).bins,
        **(1e3 * times.median() / frames).add_suffix("_ms"),
        "times_dense": ratio(times.dense, times.sweep),
        "times_jax": ratio(times.jax, times.sweep),
    }
    rows.append(row)
    pd.DataFrame(rows).to_csv(results / "sweep_speed.csv", index=False, float_format="%.4g")
    name = "sweep {shape} on {channel}, {sweep_ms:.2f} ms a frame".format(**row)
    goal, least = GAINS.get((shape, channel), (0.97, 0.85))
    judge(f"{name}: times the dense form", row["times_dense"], goal=goal, least=least)
    least = 3.5 if (shape, channel) in GAINS else 1.9
    judge(f"{name}: times JAX", row["times_jax"], goal=12 if shape[1] >= 8 else None, least=least)


@pytest.mark.parametrize("shape", OTHERS, ids=label)
def test_the_chosen_form_is_not_the_slower_one(benchmark, one_core, judge, shape):
    ours = sweeping(shape, frames_for(shape), threads=1)
    times = take_turns(benchmark, {"chosen": ours, "dense": densely(ours)}, seconds=3)
    gain = ratio(times.dense, times.chosen)
    judge(f"sweep {label(shape)}: times the dense form", gain, goal=0.97, least=0.85)


@pytest.mark.parametrize(("detector", "goal", "least"), [("ep", 2, 1.3), ("zf", 3, 2.5)])
def test_other_detectors_gain_too(benchmark, one_core, judge, detector, goal, least):
    shape = (1024, 16, 1024)
    ours = sweeping(shape, 2, threads=1, detector=detector)
    times = take_turns(benchmark, {"taps": ours, "dense": densely(ours)}, least_rounds=5)
    gain = ratio(times.dense, times.taps)
    judge(f"{detector} {label(shape)}: times the dense form", gain, goal=goal, least=least)


def test_tdl_against_dense_taps(benchmark, one_core, judge):
    shape = (1024, 16, 1024)
    contenders = {
        "tdl": sweeping(shape, 2, threads=1, channel="tdl-a"),
        "lds": densely(sweeping(shape, 2, threads=1)),
    }
    times = take_turns(benchmark, contenders, least_rounds=5)
    cost = ratio(times.tdl, times.lds)
    judge(f"tdl-a {label(shape)}: times the dense form on lds", cost, goal=1.2, most=1.35)
