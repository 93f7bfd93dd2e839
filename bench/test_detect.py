"""`fp.detect`, validation included, against NumPy and JAX: one frame on one core."""

import jax.numpy as jnp
import numpy as np
import pytest

import fastpqnd as fp
from bench.baselines import jax_pqnd, numpy_pqnd
from bench.support import SHAPES, inputs, label, ratio, take_turns

# Odd sizes, a V that is no power of two, and a shape midway.
BETWEEN = [(127, 11, 256), (128, 10, 1200), (600, 5, 512)]
# By shape, the least gains over JAX and over NumPy.
_LEAST = [(1.95, 8), (1.8, 10.5), (3.2, 14), (4.5, 7.5), (1.95, 8), (1.65, 6), (4.5, 9)]
LEAST_GAINS = dict(zip(SHAPES + BETWEEN, _LEAST, strict=True))


@pytest.mark.parametrize("shape", LEAST_GAINS, ids=label)
def test_race(benchmark, one_core, judge, save_row, shape):
    single, from_taps = inputs(shape), inputs(shape, given="taps")
    double = single[0].astype(complex), single[1].astype(complex), *single[2:]
    on_device = [jnp.asarray(argument) for argument in single]
    contenders = {
        "float32": lambda: fp.detect(*single, threads=1),
        "taps": lambda: fp.detect(*from_taps, threads=1),
        "float64": lambda: fp.detect(*double, threads=1),
        "numpy": lambda: numpy_pqnd(*double),
        "jax": lambda: jax_pqnd(*on_device).block_until_ready(),
    }
    expected = contenders["float64"]()
    for name, limit in ("float32", 1e-4), ("taps", 1e-4), ("jax", 1e-4), ("numpy", 1e-6):
        np.testing.assert_allclose(contenders[name](), expected, atol=limit, rtol=0)

    times = take_turns(benchmark, contenders, seconds=5, least_rounds=5)
    row = {
        "shape": label(shape),
        **(1e3 * times.median()).add_suffix("_ms"),
        "times_jax": ratio(times.jax, times.float32),
        "times_numpy": ratio(times.numpy, times.float32),
    }
    save_row("speed", row)
    name = "detect {shape}, {float32_ms:.2f} ms ({taps_ms:.2f} from the taps)".format(**row)
    judge(f"{name}: times JAX", row["times_jax"], least=LEAST_GAINS[shape][0])
    judge(f"{name}: times NumPy", row["times_numpy"], least=LEAST_GAINS[shape][1])


@pytest.mark.parametrize(("detector", "least"), [("pqnd", 0.8), ("zf", 3.2)])
def test_symbols_that_share_a_channel(benchmark, one_core, judge, detector, least):
    """A slot of 14 symbols, against the same with a copy of the channel for each."""
    shape = (128, 10, 1200)
    received, taps, *rest = inputs(shape, given="taps")
    slot, copies = np.stack(14 * [received]), fp.Taps(np.stack(14 * [taps.h]))
    contenders = {
        "shared": lambda: fp.detect(slot, taps, *rest, detector, threads=1),
        "copied": lambda: fp.detect(slot, copies, *rest, detector, threads=1),
    }
    times = take_turns(benchmark, contenders, seconds=3)
    gain = ratio(times.copied, times.shared)
    judge(f"{detector} {label(shape)}: gain of 14 symbols sharing a channel", gain, least=least)
