import itertools

import numpy as np
import pandas as pd
import pytest

import fastpqnd as fp
from fastpqnd._detectors import DETECTORS
from fastpqnd._sweeps import schedule
from tests.support import DATA, SMALL, detect_frames, standard_error, without_time

LINK = ["antennas", "users", "subcarriers", "modulation", "channel", "quantizer", "snr_db"]
REFERENCE = pd.read_csv(DATA / "reference_ber.csv").groupby(LINK, sort=False)


@pytest.mark.parametrize("key", REFERENCE.groups, ids=lambda key: "-".join(map(str, key)))
def test_the_reference_ber_is_met_within_four_standard_errors(key):
    expected = REFERENCE.get_group(key).reset_index()
    link = dict(zip(LINK, key, strict=True))
    table = fp.sweep(**link, detector=expected.detector, max_frames=400, target_errors=None)
    combined = np.hypot(standard_error(table), expected.ber_stderr)
    assert (table.ber <= expected.ber + 4 * combined).all()
    # Ours adapts to the frame, and may beat the reference.
    assert (table.ber > expected.ber - 4 * combined)[table.detector != "ep"].all()


@pytest.mark.parametrize(
    ("target_errors", "changes"),
    [(None, {}), (1, {}), (25, {}), (25, {"active_subcarriers": 11, "csi": "estimated"})],
)
def test_draw_and_detect_replay_every_count(target_errors, changes, precision):
    options, link = {"seed": 11, "precision": precision}, SMALL | {"snr_db": 8} | changes
    table = fp.sweep(
        **link, detector=DETECTORS.names, max_frames=90, target_errors=target_errors, **options
    )
    for row in table.itertuples():
        frames = fp.Link(**link).draw(row.frames, **options)
        guard = {"active_subcarriers": row.active_subcarriers}
        estimate = detect_frames(frames, "16qam", row.detector, **guard)
        wrong = fp.demodulate(estimate, "16qam", **guard) != frames.bits
        assert row.csi_nmse == pytest.approx(frames.csi_nmse.mean())
        per_frame = wrong.sum(axis=(1, 2))
        assert (row.bits, row.bit_errors, row.ber) == (wrong.size, wrong.sum(), wrong.mean())
        assert row.squared_bit_errors == np.sum(per_frame**2)
        assert row.frame_errors == np.count_nonzero(per_frame)
        assert row.ser == wrong.reshape(-1, 4).any(axis=1).mean()
        evm_db = 10 * np.log10(np.mean(abs(estimate - frames.symbols)[frames.symbols != 0] ** 2))
        assert row.evm_db == pytest.approx(evm_db, abs=1e-4)
        if target_errors:
            assert row.stopped_by == "target_errors"
            assert row.frame_errors == target_errors and per_frame[-1] > 0
        else:
            assert (row.stopped_by, row.frames) == ("max_frames", 90)


def test_threads_batches_and_company_leave_no_trace(monkeypatch):
    def run(detector=("zf", "pqnd"), **options):
        grid = SMALL | {"snr_db": [5, 30], "antennas": [24, 61]}
        table = fp.sweep(**grid, detector=detector, max_frames=333, target_errors=40, **options)
        return without_time(table)

    expected = run(threads=1)
    assert set(expected.stopped_by) == {"target_errors", "max_frames"}
    pd.testing.assert_frame_equal(run(threads=2), expected, check_exact=True)
    alone = expected[expected.detector == "pqnd"].reset_index(drop=True)
    pd.testing.assert_frame_equal(run("pqnd"), alone, check_exact=True)
    monkeypatch.setattr(schedule, "_LARGEST_TASK", 3)
    pd.testing.assert_frame_equal(run(threads=2), expected, check_exact=True)


def test_the_table_is_the_product_of_the_settings_in_order():
    grid = {
        "antennas": np.array([16, 8]),
        "quantizer": (name for name in ["ZTQ", fp.PRQ(variance=0.5), "ztq"]),
        "snr_db": range(0, 6, 5),
        "detector": [fp.PQND(iterations=2), "mrc"],
    }
    table = fp.sweep(**SMALL | grid, max_frames=1e1, seed=np.uint8(3))
    expected = [16, 8], ["ztq", "prq:variance=0.5"], [0, 5], ["pqnd:iterations=2", "mrc"]
    assert list(table[list(grid)].itertuples(index=False)) == list(itertools.product(*expected))
    assert " ".join(table.columns[:20]) == (
        "antennas users subcarriers modulation channel quantizer snr_db detector seed frames bits "
        "bit_errors frame_errors ber ber_low ber_high ser evm_db stopped_by seconds"
    )


def test_no_guard_band_is_one_point_however_it_is_spelt():
    table = fp.sweep(**SMALL, active_subcarriers=[16, None, 9], max_frames=2)
    assert table.active_subcarriers.tolist() == [16, 9] and table.bits.tolist() == [256, 144]


def test_every_number_is_finite_from_minus_30_to_100_db(precision):
    grid = {"antennas": [2, 64], "users": [1, 2], "quantizer": ["ztq", "prq"]}
    table = fp.sweep(
        **SMALL | grid | {"snr_db": range(-30, 101, 10)},
        detector=DETECTORS.names,
        max_frames=5,
        precision=precision,
        measure=["rate", "sinr"],
    )
    absent = ["bler", "bler_low", "bler_high", "user_counts"]
    numbers = table.select_dtypes("number").drop(columns=absent)
    assert np.isfinite(numbers).all(axis=None)
    assert ((table.ber_low <= table.ber) & (table.ber < table.ber_high)).all()
    assert (table.seconds > 0).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"snr_db": []}, r"snr_db=\[\].*empty"),
        ({"snr_db": range(30, 0, 5)}, r"snr_db=range\(30, 0, 5\).*low to high"),
        ({"snr_db": [0, np.nan]}, r"snr_db=nan"),
        ({"snr_db": range(10**14)}, r"snr_db=range.*needs .* PiB"),
        ({"antennas": [64, 1], "detector": ["pqnd", "zf"]}, r"users=2: zf needs"),
        ({"subcarriers": [64, 4]}, r"subcarriers=4.*8 taps"),
        ({"antennas": [8, 10**9]}, r"antennas=1000000000: needs 5.6 TiB of memory"),
        ({"detector": ["pqnd", "mcr"]}, r"detector='mcr'.*did you mean 'mrc'"),
        ({"detector": "pqnd,zf"}, r"several as a list"),
        ({"snr_db": "0:5:30"}, r"snr_db='0:5:30'.*range\(\)"),
        ({"snr_db": range(10**30)}, r"snr_db=range.*needs"),
        ({"precision": np.float16}, r"precision='float16'.*float32, float64"),
        ({"detector": np.float16}, r"detector=<class 'numpy.float16'>"),
        (
            {"users": 64, "subcarriers": 4096, "detector": "newton"},
            r"subcarriers=4096: needs 4 TiB of memory",
        ),
        ({"subcarriers": [64, 32], "active_subcarriers": 40}, r"active_subcarriers=40.*the 32"),
        ({"active_subcarriers": 0}, r"active_subcarriers=0"),
        ({"csi": "estimate"}, r"csi='estimate'.*did you mean 'estimated'"),
        ({"csi": "estimated:pilots=0"}, r"csi=.*pilots=0"),
        (
            {"users": [2, 64], "channel": "uniform:taps=99", "csi": "estimated"},
            r"channel=uniform:taps=99: 64 users with 99 taps.*fewer users",
        ),
        ({"channel": "h.mat"}, r"channel='h.mat'.*fp.load_channels"),
        ({"max_frames": 0}, r"max_frames=0"),
        ({"target_errors": 0}, r"target_errors=0"),
        ({"seed": 1.5}, r"seed=1.5"),
        ({"progress": "yes"}, r"progress='yes'"),
        ({"snr": 3}, r"snr=3.*did you mean 'snr_db'"),
    ],
)
def test_bad_input_anywhere_in_the_grid_is_named_before_any_kernel(no_kernels, arguments, message):
    with pytest.raises(fp.InputError, match=message):
        fp.sweep(**arguments)


@pytest.mark.xdist_group("complex128")
def test_a_coded_link_loses_the_same_blocks_in_either_precision():
    coded = SMALL | {"code": "ldpc:rate=0.5", "snr_db": -3.5, "max_frames": 50, "threads": 1}
    single, double = (fp.sweep(**coded, precision=each).iloc[0] for each in ("float32", "float64"))
    assert 10 < single.block_errors < 90 and abs(single.block_errors - double.block_errors) <= 1
