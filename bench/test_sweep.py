"""A whole frame of a sweep on one core: against JAX given the same taps, and the dense form."""

import math

import jax
import jax.numpy as jnp
import pytest

import fastpqnd as fp
from bench.baselines import jax_curve
from bench.support import densely, frames_for, label, ratio, settings, sweeping, take_turns
from fastpqnd._link.channel_form import choose_form

# (shape, channel): the goal against the dense form, and the least gains over it and over JAX.
GAINS = {
    ((256, 16, 4096), "lds"): (2.5, 2.1, 12.5),
    ((1024, 16, 1024), "lds"): (2, 1.5, 10),
    ((128, 10, 1200), "lds"): (1.7, 1.45, 5.8),
    ((4096, 8, 256), "sds"): (1.4, 1.15, 5.6),
    ((128, 10, 256), "lds"): (0.97, 0.85, 2.3),
    ((256, 2, 256), "lds"): (0.97, 0.85, 2.35),
}
# Shapes between those, and near the border between the forms.
OTHERS = [(512, 12, 2048), (300, 7, 601), (64, 8, 512), (1024, 4, 512), (2048, 3, 1024)]


@pytest.mark.parametrize(("shape", "channel"), GAINS, ids=label)
def test_against_jax_and_the_dense_form(benchmark, one_core, judge, save_row, shape, channel):
    """JAX is spared drawing the taps. At this SNR both make enough errors to be compared."""
    changes = {"channel": channel, "snr_db": 12 - 10 * math.log10(shape[0])}
    frames = frames_for(shape)
    link = fp.Link(**settings(shape) | changes)
    taps = jnp.asarray(link.draw(threads=1).taps[0])
    facts = jnp.array([(link.noise_var, link.threshold_var)]), shape[2]

    def with_jax():
        errors = sum(jax_curve(jax.random.key(i), taps, *facts)[0] for i in range(frames))
        return float(errors) / (frames * 4 * shape[1] * shape[2])

    ours = sweeping(shape, frames, **changes)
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
    save_row("sweep_speed", row)
    name = "sweep {shape} on {channel}, {sweep_ms:.2f} ms a frame".format(**row)
    goal, least, least_over_jax = GAINS[shape, channel]
    judge(f"{name}: times the dense form", row["times_dense"], goal=goal, least=least)
    goal = 12 if shape[1] >= 8 else None
    judge(f"{name}: times JAX", row["times_jax"], goal=goal, least=least_over_jax)


@pytest.mark.parametrize("shape", OTHERS, ids=label)
def test_the_chosen_form_is_not_the_slower_one(benchmark, one_core, judge, shape):
    ours = sweeping(shape, frames_for(shape))
    times = take_turns(benchmark, {"chosen": ours, "dense": densely(ours)}, seconds=3)
    gain = ratio(times.dense, times.chosen)
    least = 5 if shape[2] == 601 else 0.85  # the dense form transforms a prime V slowly
    judge(f"sweep {label(shape)}: times the dense form", gain, goal=0.97, least=least)


@pytest.mark.parametrize(("detector", "goal", "least"), [("ep", 2, 1.5), ("zf", 3, 3.9)])
def test_other_detectors_gain_too(benchmark, one_core, judge, detector, goal, least):
    shape = (1024, 16, 1024)
    ours = sweeping(shape, 2, detector=detector)
    times = take_turns(benchmark, {"taps": ours, "dense": densely(ours)}, least_rounds=5)
    gain = ratio(times.dense, times.taps)
    judge(f"{detector} {label(shape)}: times the dense form", gain, goal=goal, least=least)


def test_tdl_against_dense_taps(benchmark, one_core, judge):
    shape = (1024, 16, 1024)
    contenders = {
        "tdl": sweeping(shape, 2, channel="tdl-a"),
        "lds": densely(sweeping(shape, 2)),
    }
    times = take_turns(benchmark, contenders, least_rounds=5)
    cost = ratio(times.tdl, times.lds)
    judge(f"tdl-a {label(shape)}: times the dense form on lds", cost, goal=1.2, most=1.35)
