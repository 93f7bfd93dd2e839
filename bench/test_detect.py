"""`fp.detect`, validation included, against NumPy and JAX: one frame on one core."""

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy.stats import gmean

import fastpqnd as fp
from bench.baselines import jax_pqnd, numpy_pqnd
from bench.support import SHAPES, inputs, label, ratio, take_turns

# Odd sizes, a V that is no power of two, and a shape midway.
BETWEEN = [(127, 11, 256), (128, 10, 1200), (600, 5, 512)]


@pytest.fixture(scope="module")
def rows():
    return {}


@pytest.mark.parametrize("shape", SHAPES + BETWEEN, ids=label)
def test_race(benchmark, one_core, report, rows, shape):
    single = inputs(shape)
    double = single[0].astype(complex), single[1].astype(complex), *single[2:]
    on_device = [jnp.asarray(argument) for argument in single]
    contenders = {
        "float32": lambda: fp.detect(*single, threads=1),
        "float64": lambda: fp.detect(*double, threads=1),
        "numpy": lambda: numpy_pqnd(*double),
        "jax": lambda: jax_pqnd(*on_device).block_until_ready(),
    }
    expected = contenders["float64"]()
    for name, limit in ("float32", 1e-4), ("jax", 1e-4), ("numpy", 1e-6):
        np.testing.assert_allclose(contenders[name](), expected, atol=limit, rtol=0)

    times = take_turns(benchmark, contenders)
    row = rows[shape] = {
        "shape": label(shape),
        **(1e3 * times.median()).add_suffix("_ms"),
        "times_jax": ratio(times.jax, times.float32),
        "times_numpy": ratio(times.numpy, times.float32),
    }
    report(
        "detect {shape}: {float32_ms:.2f} ms, {times_jax:.2f}× JAX (at least 3), "
        "{times_numpy:.1f}× NumPy".format(**row)
    )
    assert shape != SHAPES[0] or row["times_numpy"] >= 10
    assert row["times_jax"] >= 3


@pytest.mark.parametrize(("baseline", "target"), [("jax", 4), ("numpy", 18)])
def test_geometric_mean(report, results, rows, baseline, target):
    if not set(SHAPES) <= set(rows):
        pytest.skip("it needs the race at every shape")
    pd.DataFrame(rows.values()).to_csv(results / "speed.csv", index=False, float_format="%.4g")
    mean = gmean([rows[shape][f"times_{baseline}"] for shape in SHAPES])
    report(f"geometric mean: {mean:.2f}× {baseline} (at least {target})")
    assert mean >= target
