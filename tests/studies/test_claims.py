"""The paper's claims that hold (`docs/paper.md`), on few frames and with room for chance."""

import numpy as np
import pytest

import fastpqnd as fp
from fastpqnd._studies.paper import measure_convergence


def bers(by, **settings):
    return fp.sweep(**settings, max_frames=30).set_index(by).sort_index().ber


@pytest.fixture(scope="module")
def curves():
    table = measure_convergence(24)
    names = "unconstrained", "projected", "pqnd-zf", "pqnd", "1box"
    groups = (rows.set_index("iteration") for _, rows in table.groupby("detector", sort=False))
    return dict(zip(names, groups, strict=True))


def test_pqnd_tracks_its_one_stage_approximation(curves):
    ours, exact = curves["pqnd"], curves["pqnd-zf"]
    np.testing.assert_allclose(ours.log_likelihood, exact.log_likelihood, rtol=0.06)
    assert ours.ber[10] < 2 * exact.ber[10] < 0.02 * exact.ber[0]


def test_1box_is_still_converging_when_pqnd_has_settled(curves):
    def late_gain(name):
        return curves[name].log_likelihood[9] - curves[name].log_likelihood[6]

    assert late_gain("1box") > 2 * abs(late_gain("pqnd"))
    assert curves["1box"].ber[10] > 1.5 * curves["pqnd"].ber[10]


def test_unconstrained_newton_wins_in_likelihood_and_loses_in_ber(curves):
    newton, pqnd = curves["unconstrained"], curves["pqnd"]
    assert -newton.log_likelihood[7] < -0.1 * pqnd.log_likelihood[7]
    assert newton.ber[7] > 0.2 > 100 * pqnd.ber[7]


def test_pqnd_beats_1box_which_beats_the_linear_detectors():
    order = ["pqnd", "1box:step=0.007", "zf", "mrc"]
    link = {"users": 10, "modulation": "16qam", "channel": "lds", "quantizer": "ztq", "snr_db": 10}
    ber = bers("detector", **link, detector=order)[order].to_numpy()
    assert (ber[1:] > 3 * ber[:-1]).all()


def test_zero_thresholds_floor_and_pseudo_random_ones_lower_the_floor():
    ber = bers(["quantizer", "snr_db"], quantizer=["ztq", "prq"], snr_db=[10, 30])
    assert ber["ztq", 30] > 0.7 * ber["ztq", 10]
    assert ber["prq", 30] < 0.02 * ber["ztq", 30]


@pytest.fixture(scope="module")
def by_users():
    grid = {"channel": ["sds", "lds"], "quantizer": ["ztq", "prq"], "users": [1, 4, 10]}
    return bers(list(grid), **grid, modulation="256qam", snr_db=30)


def test_other_users_first_help_zero_thresholds(by_users):
    one, four, ten = by_users["sds", "ztq"]
    assert four < 0.6 * one and four < 0.7 * ten


def test_pseudo_random_thresholds_gain_most_with_few_users(by_users):
    one, four, ten = by_users["sds", "ztq"] / by_users["sds", "prq"]
    assert one > 10 > four > 1.4 > ten > 0.9


def test_a_large_delay_spread_beats_a_small_one(by_users):
    assert (by_users["lds"] < 0.95 * by_users["sds"]).all()


def test_more_antennas_help_high_orders_only_with_pseudo_random_thresholds():
    grid = {"channel": ["sds", "lds"], "quantizer": ["ztq", "prq"], "antennas": [64, 1024]}
    ber = bers(list(grid), **grid, users=1, modulation="256qam", snr_db=30)
    for channel in "sds", "lds":
        assert ber[channel, "ztq", 1024] > max(0.01, 0.4 * ber[channel, "ztq", 64])
        assert ber[channel, "prq", 1024] < 0.03 * ber[channel, "prq", 64]
