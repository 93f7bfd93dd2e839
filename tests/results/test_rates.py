import numpy as np
import pytest

import fastpqnd as fp
from fastpqnd._link.modulation import BITS_PER_SYMBOL
from fastpqnd._results.achievable_rate import rates
from fastpqnd._results.budget import Budget
from fastpqnd._results.measurements import MEASUREMENTS
from fastpqnd._results.point import Point
from fastpqnd._sweeps.outcome import Task
from fastpqnd._sweeps.simulation import Simulation
from fastpqnd._sweeps.task_runner import Runner
from tests.laws.space import pick, random_link
from tests.support import SMALL, detect_frames
from tests.twins.rates import generalised_mutual_information

G = 2 / np.pi


def assert_rates_are_the_twins(settings, detector, frames=6, precision="float32"):
    link, run = fp.Link(**settings), {"max_frames": frames, "target_errors": None}
    table = fp.sweep(**settings, detector=detector, measure="rate", precision=precision, **run)
    drawn, width = link.draw(frames, precision=precision), BITS_PER_SYMBOL[link.modulation]
    told = {"active_subcarriers": link.active_subcarriers, "adc_bits": link.adc_bits}
    ratios = detect_frames(drawn, link.modulation, detector, fp.llr, **told)
    pairs = zip(np.moveaxis(ratios, -2, 0), np.moveaxis(drawn.bits, -2, 0), strict=True)
    expected = [generalised_mutual_information(*pair, width) for pair in pairs]
    np.testing.assert_allclose(fp.by_user(table).rate, expected, atol=0.005, rtol=0)
    assert table.rate[0] == pytest.approx(np.mean(expected), abs=0.005)
    assert 0 <= table.rate_low[0] <= table.rate[0] <= table.rate_high[0] <= width


@pytest.mark.parametrize("seed", range(25))
def test_rates_are_the_twins_on_any_link(seed):
    rng = np.random.default_rng([seed, 24])
    fixed = {"adc_bits": pick(rng, 1, "ideal"), "code": "none", "csi": "perfect"}
    settings = random_link(rng, antennas=int(2 ** rng.uniform(0, 6)), **fixed)
    assert_rates_are_the_twins(settings, pick(rng, "pqnd", "mrc"))


@pytest.mark.parametrize("detector", ["pqnd", "lmmse"])
def test_rates_are_the_twins_in_either_precision(detector, precision):
    settings = SMALL | {"subcarriers": 700, "active_subcarriers": 601, "power_spread_db": 20}
    assert_rates_are_the_twins(settings, detector, 2, precision)


def test_the_sum_rate_pays_for_pilots_and_the_guard_band():
    link = SMALL | {"active_subcarriers": 12, "csi": ["perfect", "estimated:pilots=5"]}
    table = fp.sweep(**link, max_frames=4, measure="rate")
    for end in "", "_low", "_high":
        expected = 2 * table[f"rate{end}"] * [1, 1 / 6] * 12 / 16
        np.testing.assert_allclose(table[f"sum_rate{end}"], expected)


def frame_sums(settings, frames):
    """Those of `rate`, for each of a sweep's frames."""
    link, measures = fp.Link(**settings), (MEASUREMENTS["rate"],)
    run = Simulation.checked([fp.PQND()], Budget(), 0, "float32", 1)
    task = Task(((link, 0),), 0, frames, measures)
    (outcome,) = Runner(run, task.links, run.layout(task.links, 1)).run(task)
    return outcome.sums["rate"][:, 0]


@pytest.mark.parametrize(
    ("changes", "least", "most"),
    [
        ({"snr_db": -10}, 0.92, 0.985),
        ({"snr_db": 0, "users": 4, "power_spread_db": 20}, 0.92, 0.985),
        ({"snr_db": 14}, 0.92, 1),  # most frames lose next to nothing
        ({"snr_db": 0, "users": 1, "antennas": 2, "channel": "uniform:taps=1"}, 0.92, 0.985),
    ],
)
def test_intervals_cover_the_rate_of_a_long_run(changes, least, most):
    runs, frames, settings = 400, 30, SMALL | changes
    point = Point.of_row(fp.sweep(**settings, max_frames=1).iloc[0])
    sums = frame_sums(settings, runs * frames)
    truth = rates(point, len(sums), sums.sum(axis=0))[0]
    ends = np.array([rates(point, frames, run.sum(axis=0))[1:3] for run in np.split(sums, runs)])
    assert least <= np.mean((ends[:, 0] <= truth) & (truth <= ends[:, 1])) <= most


@pytest.mark.parametrize("snr_db", [-10, 10])
@pytest.mark.parametrize(
    ("adc_bits", "detector", "closed_form"),
    [
        ("ideal", "zf", lambda n, k, n0: (n - k) / n0),
        (1, "zf", lambda n, k, n0: G * (n - k) / (G * n0 + (1 - G) * (k + n0))),
        (1, "mrc", lambda n, k, n0: G * n / (k + n0 - G)),
    ],
)
def test_the_sinr_meets_its_closed_forms(adc_bits, detector, closed_form, snr_db):
    link = {"users": 8, "channel": "uniform:taps=32", "quantizer": "ztq", "adc_bits": adc_bits}
    table = fp.sweep(
        **link, snr_db=snr_db, detector=detector, max_frames=40, target_errors=None, measure="sinr"
    )
    expected = 10 * np.log10(closed_form(128, 8, 10 ** (-snr_db / 10)))
    assert table.sinr_db[0] == pytest.approx(expected, abs=0.1)
