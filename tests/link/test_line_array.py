"""Correlated and Rician channels."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fastpqnd as fp
from tests.support import SMALL, tolerance, without_time
from tests.twins import line_array as twin


@pytest.mark.parametrize(
    ("antennas", "spread", "k_db"),
    [(1, 5, None), (13, 0, None), (21, 0.1, 3), (37, 4, None), (130, 60, -2), (9, None, 6)],
)
def test_the_taps_are_the_twins(antennas, spread, k_db, precision, dtype):
    powers, factor = np.array([0, 2, 1, 3, 1, 1]) / 8, 0 if k_db is None else 10 ** (k_db / 10)
    link = fp.Link(
        antennas=antennas,
        subcarriers=16,
        channel=fp.Profile(powers),
        angular_spread_deg=spread,
        rician_k_db=k_db,
    )
    expected = twin.gains(5, 3, antennas, 2, powers / (1 + factor), spread, factor / (1 + factor))
    taps = link.draw(1, 5, 3, precision=precision).taps[0]
    np.testing.assert_allclose(taps, expected, atol=10 * tolerance(dtype))


@pytest.mark.parametrize(("channel", "k_db"), [(fp.TDLC(), 4), (fp.TDLD(), None)])
def test_paths_between_the_samples_are_the_twins(channel, k_db):
    link = fp.Link(
        antennas=7, subcarriers=24, channel=channel, angular_spread_deg=8, rician_k_db=k_db
    )
    powers = channel.tap_powers()
    paths = channel.path_responses(24) / np.sqrt(powers)[:, None]
    direct = powers[0] if k_db is None else 1 / (1 + 10 ** (-k_db / 10))
    powers = np.r_[0, powers[1:]] if k_db is None else powers * (1 - direct)
    expected = twin.gains(0, 0, 7, 2, powers, 8, direct) @ paths
    np.testing.assert_allclose(link.draw().response[0], expected, atol=1e-4)


@pytest.mark.parametrize("antennas", [2, 16, 128, 300, 4096])
def test_the_waves_have_the_covariance_of_local_scattering(antennas, rng):
    lags = np.unique(np.r_[np.geomspace(1, antennas - 1, 9).round(), max(antennas - 2, 0)])
    for spread in np.radians([0.01, 0.1, 0.2, 0.3, 0.5, 2, 10, 30, 60, 90]):
        for azimuth in np.pi / 3, rng.uniform(-np.pi / 3, np.pi / 3):
            sines, powers = twin.waves(azimuth, spread, antennas)
            ours = np.exp(1j * np.pi * np.outer(lags, sines)) @ powers
            assert abs(ours - twin.correlations(azimuth, spread, lags)).max() < 0.013


@pytest.mark.parametrize("spread", [0.1, 3, 40])
def test_drawn_taps_have_it_too(spread):
    link = fp.Link(
        antennas=24,
        users=1,
        subcarriers=30_000,
        channel="uniform:taps=30000",
        angular_spread_deg=spread,
    )
    taps = link.draw().taps[0, :, 0]
    expected = twin.correlations(twin.directions(0, 0, 0)[0], np.radians(spread), np.arange(24))
    assert abs(taps @ taps[0].conj() - expected).max() < 0.02


def test_azimuths_and_phases_are_uniform():
    link = fp.Link(antennas=2, users=20, subcarriers=1, channel="uniform:taps=1", rician_k_db=60)
    first, second = link.draw(100).taps.swapaxes(0, 1).reshape(2, -1)
    azimuths = np.degrees(np.arcsin(np.angle(second / first) / np.pi))
    assert stats.kstest(azimuths, "uniform", (-60, 120)).pvalue > 0.01
    assert stats.kstest(np.angle(first), "uniform", (-np.pi, 2 * np.pi)).pvalue > 0.01


def test_threads_that_share_a_frame_draw_the_same():
    link = fp.Link(antennas=2048, users=5, angular_spread_deg=5, rician_k_db=0)
    np.testing.assert_array_equal(link.draw(threads=2).received, link.draw(threads=1).received)


def test_the_estimator_knows_of_the_line_of_sight():
    link = SMALL | {"channel": "profile:powers=0/1/1", "csi": "estimated", "snr_db": 5}
    assert fp.sweep(**link, rician_k_db=10, max_frames=5).csi_nmse[0] < 0.1


def test_a_sweep_warns_that_pqnd_fails_on_a_narrow_spread_and_auto_does_not(caplog):
    link = {"antennas": 64, "users": 8, "subcarriers": 64, "modulation": "16qam", "snr_db": 15}
    table = fp.sweep(**link, angular_spread_deg=1, detector=["pqnd", "zf", "auto"], max_frames=30)
    assert 'use detector="auto"' in caplog.text
    assert table.ber[2] < table.ber[:2].min() / 2


def test_none_is_saved_resumed_and_plotted(tmp_path):
    grid = SMALL | {"angular_spread_deg": [None, 10, 2.5], "rician_k_db": ["none", 0, 6]}
    options = {"output": tmp_path / "ber.csv", "target_errors": None}
    fp.sweep(**grid, max_frames=2, **options)
    table = fp.sweep(**grid, max_frames=4, **options)
    pd.testing.assert_frame_equal(without_time(table), without_time(fp.sweep(**grid, max_frames=4)))
    assert table.checksum[0] == fp.sweep(**SMALL, max_frames=4).checksum[0]
    for each in table, fp.read_results(options["output"]), pd.read_csv(options["output"]):
        for x, ticks in ("angular_spread_deg", "2.5 10 none"), ("rician_k_db", "none 0 6"):
            ax = fp.plot(each, x=x).axes[0]
            assert [label.get_text() for label in ax.get_xticklabels()] == ticks.split()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"angular_spread_deg": -1}, "angular_spread_deg=-1"),
        ({"rician_k_db": np.nan}, "rician_k_db=nan"),
        ({"channel": "tdl-e", "rician_k_db": 3}, "its own line of sight"),
        ({"channel": lambda rng, n, k: 0, "angular_spread_deg": 3}, "its own geometry"),
    ],
)
def test_what_does_not_fit_is_refused(settings, message, no_kernels):
    for make in fp.Link, fp.sweep:
        with pytest.raises(fp.InputError, match=message):
            make(**settings)
