import numpy as np
import pandas as pd
import pytest

import fastpqnd as fp
from tests.support import SMALL, detect_frames
from tests.twins.rates import sinr_db

LINK = SMALL | {"users": 3, "active_subcarriers": 13, "power_spread_db": 12, "snr_db": 5}
RUN = {"target_errors": None, "max_frames": 9}


@pytest.mark.parametrize("detector", ["pqnd", fp.detect])
def test_each_user_has_the_errors_of_the_drawn_frames(detector):
    frames = fp.Link(**LINK).draw(9)
    estimate = detect_frames(frames, "16qam", active_subcarriers=13)
    wrong = fp.demodulate(estimate, "16qam", active_subcarriers=13) != frames.bits
    users = fp.by_user(fp.sweep(**LINK, **RUN, detector=detector, measure=["users", "sinr"]))
    assert users.user.tolist() == [0, 1, 2] and users.rate.isna().all()
    np.testing.assert_allclose(np.diff(users.power_db), -6)
    assert np.mean(10 ** (users.power_db / 10)) == pytest.approx(1)
    np.testing.assert_array_equal(users.frame_errors, wrong.any(axis=2).sum(axis=0))
    np.testing.assert_allclose(users.ber, wrong.mean(axis=(0, 2)))
    np.testing.assert_allclose(users.ser, wrong.reshape(9, 3, 13, 4).any(axis=3).mean(axis=(0, 2)))
    expected = [sinr_db(estimate[:, k], frames.symbols[:, k]) for k in range(3)]
    np.testing.assert_allclose(users.sinr_db, expected, atol=1e-3)


@pytest.mark.parametrize("code", ["none", "ldpc:rate=0.75"])
def test_a_lone_user_has_its_points_row(code):
    link = SMALL | {"users": 1, "snr_db": -4, "code": code}
    table = fp.sweep(**link, max_frames=40, measure=["rate", "sinr", "users"])
    user = fp.by_user(table).drop(columns=["user", "power_db"])
    assert table.frame_errors[0] > 0 and table.rate_low[0] < table.rate_high[0]
    pd.testing.assert_frame_equal(user, table[user.columns], check_dtype=False)


def test_on_a_coded_link_the_weak_user_loses_the_blocks():
    link = LINK | {"code": "ldpc:rate=0.5", "power_spread_db": 24}
    table = fp.sweep(**link, **RUN, detector=["pqnd", fp.detect], measure="users")
    users = fp.by_user(table)
    counts = ["bits", "bit_errors", "symbol_errors", "blocks", "block_errors", "coded_bit_errors"]
    np.testing.assert_array_equal(
        users.groupby("detector", sort=False)[counts].sum(), table[counts]
    )
    assert users.bler[0] == 0 and users.bler[2] > 0.5


def test_it_takes_a_table_from_pandas_and_a_pool(tmp_path):
    path = tmp_path / "a.csv"
    each = [fp.sweep(**LINK, **RUN, seed=s, measure=["users", "rate"], output=path) for s in (0, 1)]
    apart = fp.by_user(pd.concat(each))
    pd.testing.assert_frame_equal(fp.by_user(pd.read_csv(path)), apart)
    pooled = fp.by_user(fp.read_results(path, pool_seeds=True))
    np.testing.assert_array_equal(pooled.bit_errors, apart.groupby("user").bit_errors.sum())
    np.testing.assert_allclose(pooled.rate, apart.groupby("user").rate.mean(), atol=0.05)


def test_what_was_not_measured_is_missing(caplog):
    plain, rated = fp.sweep(**LINK, **RUN), fp.sweep(**LINK, **RUN, seed=1, measure="rate")
    users = fp.by_user(pd.concat([plain, rated]))
    assert users.seed.tolist() == [1] * 3 and "leaves out 1 points" in caplog.text
    assert users.rate.notna().all() and users[["bit_errors", "ber"]].isna().all(axis=None)
    with pytest.raises(fp.InputError, match="measure='users'"):
        fp.by_user(plain)
    with pytest.raises(fp.InputError, match="row 0 has 2 values in rate_losses"):
        fp.by_user(rated.assign(rate_losses="[1 2]"))


def test_hundreds_of_users_fit_in_a_results_file(tmp_path):
    link = {"antennas": 8, "users": 500, "subcarriers": 8, "snr_db": 0, "detector": "mrc"}
    table = fp.sweep(**link, max_frames=2, measure="rate", output=tmp_path / "a.csv")
    pd.testing.assert_frame_equal(fp.read_results(tmp_path / "a.csv"), table)
