"""Curves that end once their rate is low enough."""

import pandas as pd
import pytest

import fastpqnd as fp
from fastpqnd._cli.main import main
from tests.support import SMALL, without_time

SNRS = [10, -10, 0, 5, -5, 15]
GRID = SMALL | {"antennas": [24, 64], "snr_db": SNRS, "detector": ["pqnd", "mrc"], "max_frames": 60}


def up_to_first_below(table, floor, rate="ber"):
    """The twin: the full table, without what follows each curve's first point below the floor."""
    kept = []
    for _, curve in table.sort_values("snr_db").groupby(["antennas", "detector"]):
        is_below = curve[rate] < floor
        kept += curve.index[is_below.cumsum() - is_below == 0].tolist()
    return table.loc[sorted(kept)].reset_index(drop=True)


@pytest.mark.parametrize("threads", [1, None])
def test_each_curve_ends_after_its_own_first_point_below_the_floor(tmp_path, threads):
    table = fp.sweep(**GRID, min_ber=2e-2, threads=threads, output=tmp_path / "ber.csv")
    expected = up_to_first_below(fp.sweep(**GRID), 2e-2)
    assert expected.groupby(["antennas", "detector"]).size().nunique() >= 3
    pd.testing.assert_frame_equal(without_time(table), without_time(expected))
    assert len(fp.read_results(tmp_path / "ber.csv")) == len(table)


def test_a_resumed_sweep_has_the_same_rows_whatever_the_file_holds(tmp_path):
    expected, output = without_time(fp.sweep(**GRID, min_ber=2e-2)), tmp_path / "ber.csv"
    for earlier in {"max_frames": 3, "min_ber": 0.1}, {"min_ber": 0.1}, {}:
        fp.sweep(**GRID | earlier, output=output)
        table = fp.sweep(**GRID, min_ber=2e-2, output=output)
        pd.testing.assert_frame_equal(without_time(table), expected)


def test_coded_curves_end_by_their_block_error_rate():
    coded = GRID | {"code": "ldpc:rate=0.5"}
    table, expected = fp.sweep(**coded, min_bler=0.1), fp.sweep(**coded)
    expected = up_to_first_below(expected, 0.1, "bler")
    pd.testing.assert_frame_equal(without_time(table), without_time(expected))
    with pytest.raises(fp.InputError, match=r"min_bler=0\.1: only coded links"):
        fp.sweep(**GRID, min_bler=0.1)


def test_a_failed_point_does_not_end_its_curve():
    def fragile(*arguments):
        return fp.detect(*arguments) if arguments[2] != 1 else 1 / 0

    table = fp.sweep(**SMALL | {"snr_db": [0, 10, 20]}, detector=fragile, max_frames=9, min_ber=0.1)
    assert table.stopped_by.tolist() == ["failed", "max_frames"]


def test_the_flag_ends_curves_and_a_bad_floor_is_refused(capsys):
    flags = "sweep --antennas 24 --subcarriers 16 --snr-db 0:10:30 --max-frames 9 --min-ber"
    assert main([*flags.split(), "0.4"]) == 0
    assert len(capsys.readouterr().out.splitlines()) == 3
    assert main([*flags.split(), "5"]) == 2
    assert "--min-ber=5: use a rate between 0 and 1" in capsys.readouterr().err
