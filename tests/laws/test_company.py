"""Law 6: a point's counts do not depend on threads, interruptions, or what else is in the sweep."""

import numpy as np
import pandas as pd
import pytest

import fastpqnd as fp
from fastpqnd._sweeps import sharing
from tests.laws.space import log_uniform, pick, random_link
from tests.support import without_time

DETECTORS = ["pqnd", "1box", "pqnd-zf", "zf", "mrc", "lmmse", "ep", "auto"]
VARIED = ["snr_db", "quantizer", "adc_bits", "csi", "detector"]


def random_grid(rng):
    link = random_link(rng, antennas=log_uniform(rng, 1, 40), subcarriers=log_uniform(rng, 1, 70))
    other = random_link(rng, antennas=link["antennas"], users=link["users"])
    grid = link | {name: [link[name], other[name]] for name in pick(rng, VARIED[1:3], VARIED[2:4])}
    return grid | {
        "snr_db": (link["snr_db"] + np.array([0, -20, -7, 5])[: rng.integers(2, 5)]).tolist(),
        "detector": ["pqnd", *rng.choice(DETECTORS[1:], 2, replace=False).tolist()],
        "measure": pick(rng, None, "sinr"),
        "max_frames": 6,
        "target_errors": 3,
        "seed": int(rng.integers(1000)),
    }


def assert_same(table, expected):
    table, expected = (without_time(each).reset_index(drop=True) for each in (table, expected))
    pd.testing.assert_frame_equal(table, expected, check_exact=True, check_dtype=False)


@pytest.mark.xdist_group("complex64")
@pytest.mark.parametrize("seed", range(24))
def test_a_point_counts_the_same_in_any_company(seed, tmp_path, monkeypatch):
    rng, path = np.random.default_rng([6, seed]), tmp_path / "ber.csv"
    grid = random_grid(rng)
    table = fp.sweep(**grid, threads=2)

    for i in rng.choice(len(table), 4, replace=False):
        row = table.iloc[[i]]
        alone = fp.sweep(**grid | row[VARIED].to_dict("records")[0], threads=1)
        assert_same(alone.astype({"adc_bits": str}), row.astype({"adc_bits": str}))

    # Resumed with some points ahead of the others, and with room for only a few symbols.
    fp.sweep(**grid | {"snr_db": grid["snr_db"][1], "max_frames": 2}, output=path)
    fp.sweep(**grid | {"detector": grid["detector"][1], "max_frames": 1}, output=path)
    monkeypatch.setattr(sharing, "_HELD_BYTES", log_uniform(rng, 10**3, 10**6))
    assert_same(fp.sweep(**grid, threads=1, output=path), table)
