"""How the time of `fp.detect` grows with T, V, N and K, one at a time."""

import pandas as pd
import pytest

from bench import complexity
from bench.support import detection, ratio, take_turns

# "pqnd" is given the response, and "taps" is PQND given the taps.
BASES = {
    "pqnd": {"T": 6, "V": 256, "N": 256, "K": 4},
    "taps": {"T": 6, "V": 1024, "N": 256, "K": 8},
    "newton": {"T": 6, "V": 16, "N": 64, "K": 2},
}
# The first value of each axis, and how often it doubles.
RANGES = {
    "pqnd": {"T": (2, 5), "V": (64, 7), "N": (32, 10), "K": (1, 7)},
    "taps": {"T": (2, 4), "V": (1024, 4), "N": (128, 6), "K": (8, 3)},
    "newton": {"T": (2, 5), "V": (16, 5), "N": (32, 6), "K": (2, 5)},
}
POINTS = [
    (detector, axis, first << doublings)
    for detector, axes in RANGES.items()
    for axis, (first, most) in axes.items()
    for doublings in range(most + 1)
]


def detect_at(detector, sizes):
    name, given = ("pqnd", "taps") if detector == "taps" else (detector, "response")
    shape = sizes["N"], sizes["K"], sizes["V"]
    return detection(shape, f"{name}:iterations={sizes['T']}", given=given)


@pytest.fixture(scope="module")
def rows():
    return []


@pytest.mark.parametrize(("detector", "axis", "value"), POINTS)
def test_point(benchmark, one_core, rows, detector, axis, value):
    """Each point takes turns with one yardstick, which cancels the host's changes of speed."""
    sizes = BASES[detector] | {axis: value}
    contenders = {"point": detect_at(detector, sizes), "base": detect_at("pqnd", BASES["pqnd"])}
    times = take_turns(benchmark, contenders, seconds=0.5, least_rounds=3)
    relative = ratio(times.point, times.base)
    timing = {"relative": relative, "base_seconds": times.base.median()}
    rows.append({"detector": detector, "varied": axis, **sizes, **timing})
    assert contenders["point"]().shape == (sizes["K"], sizes["V"])


def test_growth(report, results, rows):
    if len(rows) < len(POINTS):
        pytest.skip("it needs every point")
    points = pd.DataFrame(rows)
    points["seconds"] = points.pop("relative") * points.pop("base_seconds").median()
    points, coefficients = complexity.fit(points)
    slopes = complexity.exponents(points)
    points.to_csv(results / "complexity.csv", index=False, float_format="%.4g")
    slopes.to_csv(results / "complexity_exponents.csv", index=False, float_format="%.3g")
    complexity.draw(points, BASES).savefig(results / "complexity.png", dpi=130)

    for name, terms in coefficients.items():
        report(
            f"{name}, in s: " + ", ".join(f"{term} {value:.3g}" for term, value in terms.items())
        )
    report(slopes.round(2).to_string(index=False, na_rep=""))
    by_level = points[points.detector == "pqnd"].groupby("response_in").residual.median()
    report("median residual: " + ", ".join(f"{k} {v:+.0%}" for k, v in by_level.items()))
    ours = slopes[slopes.detector != "newton"]
    exact = slopes[slopes.detector == "newton"].set_index("varied")
    assert (abs(ours.exponent - ours.model_exponent) < 0.2).all()
    assert (exact.last_exponent[["V", "K"]] > 2).all()
