import numpy as np
import pandas as pd
import pytest

import fastpqnd as fp
from tests.support import SMALL, detect_frames, without_time

LINK = SMALL | {"active_subcarriers": 13, "power_spread_db": 6}
ALL = ["rate", "sinr", "users"]
RUN = LINK | {"target_errors": None}


@pytest.mark.parametrize("detector", ["pqnd", fp.detect])
def test_the_sinr_is_that_of_the_drawn_frames(detector, precision):
    frames = fp.Link(**LINK).draw(9, precision=precision)
    x, estimate = frames.symbols, detect_frames(frames, "16qam", active_subcarriers=13)
    wanted = abs((estimate * x.conj()).sum((0, 2))) ** 2
    unwanted = (abs(estimate) ** 2).sum((0, 2)) * (abs(x) ** 2).sum((0, 2)) - wanted
    table = fp.sweep(**RUN, detector=detector, max_frames=9, measure="sinr", precision=precision)
    assert table.sinr_db[0] == pytest.approx(np.mean(10 * np.log10(wanted / unwanted)), abs=1e-3)


@pytest.mark.parametrize("detector", ["pqnd", "lmmse", fp.detect])
def test_measuring_changes_no_count_and_threads_change_no_sum(detector):
    run = RUN | {"detector": detector, "max_frames": 7}
    plain = without_time(fp.sweep(**run)).dropna(axis=1).drop(columns="added_columns")
    one, two = (without_time(fp.sweep(**run, measure=ALL, threads=n)) for n in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    pd.testing.assert_frame_equal(one[plain.columns], plain, check_exact=True)


def test_a_row_that_lacks_a_measurement_runs_again_and_is_not_lost(tmp_path):
    saved = {"output": tmp_path / "a.csv"}
    assert np.isnan(fp.sweep(**RUN, max_frames=8, **saved).sinr_db[0])
    assert fp.sweep(**RUN, max_frames=4, measure="sinr", **saved).frames[0] == 4
    assert pd.read_csv(saved["output"]).frames.tolist() == [8, 4]
    assert fp.read_results(saved["output"]).frames.tolist() == [8]
    fp.sweep(**RUN, max_frames=10, measure=ALL, **saved)
    resumed = fp.sweep(**RUN, max_frames=12, threads=2, **saved)
    fresh = fp.sweep(**RUN, max_frames=12, measure=ALL, threads=1)
    pd.testing.assert_frame_equal(without_time(resumed), without_time(fresh), check_exact=True)
    pd.testing.assert_frame_equal(fp.read_results(saved["output"]), resumed)


def test_a_pool_has_only_what_all_its_rows_have(tmp_path):
    saved = {"output": tmp_path / "a.csv", "max_frames": 5}
    each = [fp.sweep(**RUN, seed=seed, measure="sinr", **saved).sinr_db[0] for seed in (0, 1)]
    pooled = fp.read_results(saved["output"], pool_seeds=True).sinr_db[0]
    assert min(each) - 0.1 < pooled < max(each) + 0.1
    fp.sweep(**RUN, seed=2, **saved)
    assert np.isnan(fp.read_results(saved["output"], pool_seeds=True).sinr_db[0])


def test_an_unknown_measurement_is_refused_with_the_known_ones(no_kernels):
    with pytest.raises(fp.InputError, match=r"measure='snr'.*rate, sinr, users"):
        fp.sweep(measure="snr")
