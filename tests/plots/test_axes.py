"""Measured columns along y, and users and parameters along x."""

import numpy as np
import pandas as pd
import pytest

import fastpqnd as fp
from tests.support import SMALL

RUN = SMALL | {"snr_db": 0, "max_frames": 8}


@pytest.fixture(scope="module")
def table():
    csi = ["perfect", "estimated", "estimated:pilots=1", "estimated:pilots=2"]
    return fp.sweep(**RUN | {"snr_db": [0, 5]}, csi=csi, measure=["rate", "sinr", "users"])


def curves(ax):
    return {
        label: line.get_xydata()
        for line, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }


@pytest.mark.parametrize(
    ("y", "scale", "unit", "has_bars"),
    [
        ("ser", "log", "Symbol error rate", False),
        ("evm_db", "linear", "(dB)", False),
        ("csi_nmse", "log", "NMSE", False),
        ("sinr_db", "linear", "(dB)", False),
        ("rate", "linear", "(bit/symbol)", True),
        ("sum_rate", "linear", "(bit/s/Hz)", True),
        ("bit_errors", "linear", "bit_errors", False),
    ],
)
def test_a_measured_column_has_its_scale_and_unit(table, y, scale, unit, has_bars):
    rows = table[table.csi == "estimated"]
    (ax,) = fp.plot(rows, y=y).axes
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), rows[["snr_db", y]])
    assert ax.get_yscale() == scale and unit in ax.get_ylabel()
    assert bool(ax.collections) == bool(ax.texts) == has_bars
    assert ax.get_ylim()[0] < rows[y].min() and rows[y].max() < ax.get_ylim()[1]


def test_rows_that_lack_the_column_are_left_out_with_a_warning(table, caplog):
    assert len(curves(fp.plot(table, y="csi_nmse").axes[0])) == 3
    assert "leaves out 2 points" in caplog.text


@pytest.mark.parametrize("x", [None, "pilots", "csi.pilots"])
def test_pilots_include_the_default_and_perfect_csi_is_level(table, x):
    rows = table[table.snr_db == 0]
    (ax,) = fp.plot(rows, x=x).axes
    perfect, by_default, one, two = rows.ber
    assert list(curves(ax)) == ["perfect CSI", "estimated CSI"] and "Pilot" in ax.get_xlabel()
    assert curves(ax)["estimated CSI"].tolist() == [[1, one], [2, two], [4, by_default]]
    assert curves(ax)["perfect CSI"].tolist() == [[1, perfect], [4, perfect]]


def test_a_parameter_of_two_settings_is_the_one_that_varies_or_is_named():
    table = fp.sweep(**RUN, detector=["pqnd", "pqnd:iterations=2", "pqnd:iterations=2:step=0.5"])
    (ax,) = fp.plot(table.assign(code="ldpc"), x="iterations").axes
    drawn = {label: points[:, 0].tolist() for label, points in curves(ax).items()}
    assert drawn == {"PQND": [2, 6], "PQND (step=0.5)": [2]}
    both = pd.concat([table.assign(code="ldpc"), table.assign(code="ldpc:iterations=5")])
    with pytest.raises(fp.InputError, match=r"detector\.iterations or code\.iterations"):
        fp.plot(both, x="iterations")
    assert len(curves(fp.plot(both, x="code.iterations").axes[0])) == 3


def test_the_codes_rate_can_run_along_x_with_the_achievable_one_along_y(table):
    rows = pd.concat([table[:1].assign(code=code) for code in ("ldpc", "ldpc:rate=0.75")])
    (ax,) = fp.plot(rows, x="rate", y="rate").axes
    assert ax.lines[0].get_xydata().tolist() == [[0.5, table.rate[0]], [0.75, table.rate[0]]]


def test_users_run_along_x_unless_the_snr_varies(table):
    users = fp.by_user(table[table.csi == "perfect"])
    assert list(curves(fp.plot(users).axes[0])) == ["user 0", "user 1"]
    (ax,) = fp.plot(users[users.snr_db == 0], y="rate").axes
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), users[["user", "rate"]][:2])
    assert ax.get_xlabel() == "User"


def test_a_column_of_ones_own_named_user_is_no_setting(table):
    assert "user" not in fp.plot(table.assign(user="ann")).axes[0].get_title()
