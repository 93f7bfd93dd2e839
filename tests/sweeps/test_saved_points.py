"""A user's detector that changes in ways that no reading of its code can see."""

import importlib
import sys
import zlib

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from distributed import LocalCluster

import fastpqnd as fp
from fastpqnd._sweeps import led_run
from tests.support import SMALL, without_time
from tests.sweeps.clusters import LOOPBACK

CHANGED = r"detector='mine': it has changed.*another label or output.*random numbers"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "ber.csv"


@pytest.fixture
def define(tmp_path, monkeypatch):
    """Sets what `mine` does to an estimate x, by editing a module that it imports as it runs."""

    def define(expression):
        source = f"import numpy as np, fastpqnd as fp\ndef finish(x): return {expression}"
        (tmp_path / "helper.py").write_text(source)
        sys.modules.pop("helper", None)
        importlib.invalidate_caches()

    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    define("x")
    yield define
    sys.modules.pop("helper", None)


def mine(*frame):
    import helper

    return helper.finish(fp.detect(*frame))


def run(path, detector=mine, **more):
    return fp.sweep(**SMALL | {"max_frames": 10} | more, detector=detector, output=path)


HARD = "fp.modulate(fp.demodulate({}, '16qam'), '16qam')"


@pytest.mark.parametrize("edit", ["1.02 * x", "x.conj()", HARD.format("x"), "x[::-1]", "1 / 0"])
@pytest.mark.parametrize("version", [None, "v1"])
def test_an_edited_helper_never_resumes_old_counts(path, define, edit, version):
    run(path, fp.Custom(mine, version=version))
    saved = path.read_bytes()
    define(edit)
    for frames in 10, 20:
        with pytest.raises(fp.InputError, match=CHANGED):
            run(path, fp.Custom(mine, version=version), max_frames=frames)
    assert path.read_bytes() == saved


def test_nor_does_one_entry_of_a_sparse_matrix(path):
    def mine(*frame):
        return fp.detect(*frame) @ matrix

    matrix = scipy.sparse.csr_array(np.eye(16))
    run(path, mine)
    matrix.data[11] = 0.9
    with pytest.raises(fp.InputError, match=CHANGED):
        run(path, mine)


def test_nor_do_decisions_that_differ_only_in_the_rare_frames_with_errors(path, define):
    link = fp.Link(**SMALL | {"antennas": 56})
    frames = link.draw(200)
    inputs = frames.received, frames.response, frames.noise_var, "16qam", frames.thresholds
    wrong = (fp.demodulate(fp.detect(*inputs), "16qam") != frames.bits).any(axis=(1, 2))
    assert wrong.any() and not wrong[0]
    np.savez(path.with_name("sent"), x=frames.symbols)
    define(HARD.format("x"))
    run(path, antennas=56, max_frames=200)
    sent = f"np.load({str(path.with_name('sent.npz'))!r})['x']"
    define(f"min({sent}, key=lambda each: np.linalg.norm(each - x))")  # never errs
    with pytest.raises(fp.InputError, match=CHANGED):
        run(path, antennas=56, max_frames=200)


def test_rounding_passes_and_a_resumed_row_is_that_of_one_run(path, define):
    run(path, max_frames=1, snr_db=[-5, 14, 40])
    resumed = run(path, snr_db=[-5, 14, 40])
    assert without_time(resumed).equals(without_time(run(None, snr_db=[-5, 14, 40])))
    define("x * (1 + 1e-4 * np.random.default_rng(1).normal(size=x.shape))")
    pd.testing.assert_frame_equal(run(path, snr_db=[-5, 14, 40]), resumed)


@pytest.mark.parametrize("link", [{"snr_db": -5}, {"snr_db": 0, "code": "ldpc:rate=0.25"}])
def test_so_does_one_decision_that_rounding_tips_among_many_errors(path, define, link):
    define(HARD.format("x"))
    table = run(path, **link)
    assert table.uncoded_ber[0] > 0.05 and not table.block_errors[0]
    define(HARD.format("np.where(np.arange(32).reshape(2, 16) == 5, -x.conj(), x)"))
    pd.testing.assert_frame_equal(run(path, **link), table)


def test_and_a_received_sign_that_rounding_tips(path, define, monkeypatch):
    def with_one_sign_tipped(arrays, *rest):
        arrays.received[:, 5, 7] = arrays.received[:, 5, 7].conj()
        return whole_response(arrays, *rest)

    link = {"antennas": 128, "subcarriers": 256, "snr_db": [0, 30], "max_frames": 2}
    table, whole_response = run(path, **link), led_run.whole_response
    monkeypatch.setattr(led_run, "whole_response", with_one_sign_tipped)
    pd.testing.assert_frame_equal(run(path, **link), table)
    define("0.7 * x")
    with pytest.raises(fp.InputError, match=CHANGED):
        run(path, **link)


def test_each_way_on_that_the_message_gives_works(path, define, caplog):
    version = run(path).detector_version[0]
    define("-x")
    with pytest.raises(fp.InputError, match=f'version="{version}"'):
        run(path)
    assert run(path, fp.Custom(mine, "other")).ber[0] > 0.4
    assert run(path, fp.Custom(mine, version=version)).ber[0] < 0.1
    assert "no longer repeats its saved rows" in caplog.text

    pd.read_csv(path).assign(replay="").to_csv(path, index=False)
    assert run(path).ber[0] < 0.1


def test_random_draws_need_a_seed_from_the_frame_or_a_version(path):
    def noisy(seed_of):
        def mine(*frame):
            return fp.detect(*frame) + np.random.default_rng(seed_of(frame[0])).normal(size=16)

        return mine

    unseeded, seeded = noisy(lambda _: None), noisy(lambda y: zlib.crc32(y.tobytes()))
    run(path, unseeded)
    with pytest.raises(fp.InputError, match=CHANGED):
        run(path, unseeded)
    for detector in fp.Custom(seeded, "seeded"), fp.Custom(unseeded, "versioned", "v1"):
        assert [run(path, detector, max_frames=n).frames[0] for n in (5, 9)] == [5, 9]


def test_a_failed_row_starts_again_and_a_damaged_record_is_named(path, define):
    define("x if (calls := globals().setdefault('n', [])).append(0) or len(calls) < 4 else 1 / 0")
    assert run(path).stopped_by[0] == "failed"
    define("-x")
    assert without_time(run(path)).equals(without_time(run(None)))
    pd.read_csv(path).assign(replay="f0_0_12").to_csv(path, index=False)
    with pytest.raises(fp.InputError, match="'f0_0_12' for replay; empty that cell"):
        run(path)


def test_a_search_checks_the_rows_that_it_meets(path, define):
    settings = SMALL | {"snr_db": (-10, 20), "detector": mine, "output": path, "max_frames": 50}
    first = fp.required_snr(target_ber=0.1, tolerance_db=2, **settings)
    assert fp.required_snr(target_ber=0.1, tolerance_db=2, **settings).equals(first)
    define("0.9 * x")
    with pytest.raises(fp.InputError, match=CHANGED):
        fp.required_snr(target_ber=0.1, tolerance_db=2, **settings)


def test_a_cluster_replays_on_its_workers(path, define):
    run(path, ["zf", mine], snr_db=[0, 10])
    with LocalCluster(n_workers=1, processes=False, protocol="tcp", **LOOPBACK) as cluster:
        more = {"snr_db": [0, 10], "max_frames": 20, "client": cluster.scheduler_address}
        assert set(run(path, ["zf", mine], **more).frames) == {20}
        define("0.9 * x")
        with pytest.raises(fp.InputError, match=CHANGED):
            run(path, ["zf", mine], **more)
