"""`fp.detect`, validation included, against NumPy: one frame of 128×10×256 on one core."""

import time

import numpy as np
import pytest

import fastpqnd as fp
from bench.baselines import numpy_pqnd

LINK = fp.Link(
    antennas=128, users=10, modulation="16qam", channel="lds", quantizer="prq", snr_db=20
)
ROUNDS = 200


def inputs(precision):
    frames = LINK.draw(precision=precision)
    # Plain copies, since users' arrays lack the alignment of drawn ones.
    received, response = frames.received[0].copy(), frames.response[0].copy()
    return received, response, frames.noise_var, 16, frames.thresholds[0]


@pytest.mark.parametrize("precision", ["float32", "float64"])
def test_against_numpy(benchmark, one_core, report, precision):
    ours, theirs = inputs(precision), inputs("float64")
    limit = 1e-3 if precision == "float32" else 1e-9
    np.testing.assert_allclose(fp.detect(*ours), numpy_pqnd(*theirs), atol=limit, rtol=0)
    baseline_seconds = []

    def time_baseline():
        """The two take turns, so that a busy host slows both. Each is timed with a warm cache."""
        numpy_pqnd(*theirs)
        began = time.perf_counter()
        numpy_pqnd(*theirs)
        baseline_seconds.append(time.perf_counter() - began)
        fp.detect(*ours)

    benchmark.pedantic(lambda: fp.detect(*ours), setup=time_baseline, rounds=ROUNDS)
    seconds, baseline = benchmark.stats["median"], np.median(baseline_seconds)
    ratio = benchmark.extra_info["times_numpy"] = baseline / seconds
    report(
        f"detect, {precision}: {1e3 * seconds:.2f} ms, {ratio:.1f}× NumPy's {1e3 * baseline:.1f} ms"
    )
    if precision == "float32":
        assert ratio >= 10
