import numpy as np
import pandas as pd
import pytest

import fastpqnd as fp
from fastpqnd._results.ber_interval import ber_interval
from fastpqnd._results.counts import Counts
from tests.support import SMALL, detect_frames


def interval(errors, frame_bits):
    errors = np.asarray(errors)
    sums = np.count_nonzero(errors), errors.sum(), np.sum(errors**2)
    return ber_interval(Counts(len(errors), *map(int, sums)), frame_bits)


def test_many_frames_give_the_normal_interval_of_the_frames_not_of_the_bits(rng):
    errors = rng.poisson(rng.exponential(30, 20_000))
    half_width = 1.96 * errors.std() / np.sqrt(errors.size) / 1000
    low, high = interval(errors, 1000)
    assert errors.mean() / 1000 - low == pytest.approx(half_width, rel=0.02)
    assert high - errors.mean() / 1000 == pytest.approx(half_width, rel=0.02)


def test_no_errors_give_the_bound_on_the_frame_error_rate():
    row = fp.sweep(**SMALL | {"antennas": 256, "modulation": "qpsk"}, max_frames=50).iloc[0]
    assert (row.bit_errors, row.ber, row.ber_low) == (0, 0, 0)
    assert row.ber_high == pytest.approx(1 - 0.025 ** (1 / 50))


@pytest.mark.parametrize("errors", [[0], [3], [8], [8, 8], [0, 8], [4, 4, 4]])
def test_tiny_runs_give_wide_intervals_around_the_estimate(errors):
    low, high = interval(errors, 8)
    assert 0 <= low <= np.mean(errors) / 8 <= high <= 1
    assert high - low > 0.4


@pytest.mark.parametrize(
    "settings",
    [
        {"antennas": 64, "modulation": "64qam"},
        {"antennas": 128, "modulation": "256qam"},
        {
            "antennas": 16,
            "modulation": 4,
            "channel": "uniform:taps=1",
            "quantizer": "prq:variance=10",
        },
    ],
    ids=str,
)
def test_intervals_cover_a_long_runs_ber_on_bursty_links(settings, rng):
    link = fp.Link(users=1, subcarriers=64, snr_db=30, **settings)
    frames = link.draw(4000)
    wrong = fp.demodulate(detect_frames(frames, link.modulation), link.modulation) != frames.bits
    errors = wrong.sum(axis=(1, 2))
    assert errors.var() > 3 * errors.mean()
    for length in 5, 30, 300:
        runs = rng.choice(errors, (1000, length))
        low, high = np.array([interval(run, wrong[0].size) for run in runs]).T
        assert np.mean((low <= wrong.mean()) & (wrong.mean() <= high)) >= 0.92


def test_over_200_seeds_the_interval_covers_a_long_runs_ber():
    link = {"antennas": 64, "users": 1, "subcarriers": 32, "modulation": "64qam", "snr_db": 30}
    truth = fp.sweep(**link, seed=200, max_frames=30_000, target_errors=None).iloc[0]
    assert truth.squared_bit_errors > 3 * truth.bit_errors  # errors come in bursts
    runs = pd.concat(fp.sweep(**link, seed=seed, target_errors=30) for seed in range(200))
    assert ((runs.ber_low <= truth.ber) & (truth.ber <= runs.ber_high)).mean() >= 0.9
