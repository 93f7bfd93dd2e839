"""Users' own detectors in a sweep."""

import functools

import numpy as np
import pandas as pd
import pytest

import fastpqnd as fp
from fastpqnd._sweeps import task_runner
from tests.support import SMALL, without_time

GRID = SMALL | {"snr_db": [5, 30], "max_frames": 60, "target_errors": 20}
NAMING = ["detector", "detector_version", "checksum", "replay"]


def mine(received, response, noise_var, modulation, thresholds):
    estimate = fp.detect(received, response, noise_var, modulation, thresholds, "zf")
    received[:] = response[:] = thresholds[:] = 0  # harms no one else
    return estimate.tolist()


def test_it_sees_the_frames_of_the_built_in_ones(precision):
    table = fp.sweep(**GRID, detector=[mine, "zf", fp.Custom(mine, "Again")], precision=precision)
    assert table.detector.tolist() == ["mine", "zf", "Again"] * 2
    own, built_in, again = (
        without_time(table[i::3]).drop(columns=NAMING).reset_index(drop=True) for i in range(3)
    )
    pd.testing.assert_frame_equal(own, built_in, check_exact=True)
    pd.testing.assert_frame_equal(again, built_in, check_exact=True)
    assert fp.plot(table).axes[0].get_legend_handles_labels()[1] == ["mine", "ZF", "Again"]


def failing_at(frame, fail):
    """Fails on one frame of the 30 dB link."""
    doomed = fp.Link(**SMALL | {"snr_db": 30}).draw(start=frame).response[0]

    def fragile(received, response, noise_var, *rest):
        if noise_var < 0.01 and np.array_equal(response, doomed):
            return fail()
        return mine(received, response, noise_var, *rest)

    return fragile


def test_a_point_where_it_raises_fails_and_the_others_go_on(tmp_path, caplog):
    path, grid = tmp_path / "ber.csv", GRID | {"snr_db": [30, 5]}
    table = fp.sweep(**grid, detector=[failing_at(7, lambda: 1 / 0), "zf"], output=path)
    for rows in table, pd.read_csv(path), fp.read_results(path):
        assert rows.stopped_by.eq("failed").tolist() == [True, False, False, False]
        assert (
            rows.ber.isna().tolist() == rows.ber_high.isna().tolist() == [True, False, False, False]
        )
        assert rows.frames[0] == 7 and "frame 7 it raised ZeroDivisionError" in rows.failure[0]
    assert "fragile failed at snr_db=30" in caplog.text and "in fragile" in caplog.text
    assert len(fp.plot(table).axes[0].lines[0].get_xdata()) == 2  # zf's curve is whole

    same = fp.Custom(mine, "fragile", version=table.detector_version[0])
    mended = fp.sweep(**grid, detector=[same, "zf"], output=path)
    assert mended.bit_errors[0] == mended.bit_errors[1]


def test_a_failed_point_starts_again_once_the_code_has_changed(tmp_path):
    settings = GRID | {"snr_db": 30, "output": tmp_path / "ber.csv"}
    fp.sweep(**settings, detector=failing_at(3, lambda: 1 / 0))
    mrc = fp.Custom(functools.partial(fp.detect, detector="mrc"), "fragile")
    assert fp.sweep(**settings, detector=[mrc, "mrc"]).bit_errors.nunique() == 1


def test_a_failure_beyond_the_stopping_frame_does_not_count():
    settings = GRID | {"snr_db": 30, "target_errors": 3}
    stop = fp.sweep(**settings, detector="zf").frames[0]
    row = fp.sweep(**settings, detector=failing_at(stop, lambda: 1 / 0)).iloc[0]
    assert (row.stopped_by, row.frames) == ("target_errors", stop)


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (np.zeros((16, 2)), r"shape \(16, 2\), not soft symbols of shape \(2, 16\)"),
        (np.full((2, 16), np.nan), "NaN"),
        (np.full((2, 16), 1e300), "infinity"),
        (None, "a NoneType"),
        ([[1, 2], [3]], "a list"),
    ],
)
def test_a_result_that_is_no_estimate_is_an_error_that_names_it(result, message):
    with pytest.raises(fp.InputError, match=f"detector='fragile'.*frame 2.*{message}") as caught:
        fp.sweep(**GRID | {"snr_db": [30, 5]}, detector=failing_at(2, lambda: result))
    assert caught.value.table.stopped_by.tolist() == ["failed", "target_errors"]


def zf(*_):
    raise AssertionError


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: lambda y, h: 0, r"detector='lambda': too many.*\(received, response, noise_var"),
        (lambda: [lambda *_: 0, lambda *_: 1], "two detectors have this label"),
        (lambda: [mine, fp.Custom(zf, "MINE")], "two detectors have this label"),
        (lambda: zf, r"detector='zf': a built-in detector has that name"),
        (lambda: fp.Custom(mine, "PQND:new"), r"label='PQND:new': a built-in"),
        (lambda: fp.Custom(mine, "a\nb"), "label=.*one line"),
        (lambda: fp.Custom(mine, "a;=1"), "label=.*semicolons"),
        (lambda: fp.Custom(mine, version="2"), "version='2'"),
        (lambda: fp.Custom("mine"), "function='mine'"),
    ],
)
def test_a_bad_detector_is_named_before_any_kernel(no_kernels, make, message):
    with pytest.raises(fp.InputError, match=message):
        fp.sweep(**GRID, detector=make())


@pytest.mark.parametrize("label", ["=1+1", "+x", "-x", "@x", "'x", "1e5", "007", "TRUE", "NA"])
def test_a_label_stays_text_in_a_spreadsheet_and_resumes(tmp_path, label):
    path = tmp_path / "ber.csv"
    for frames in 1, 2:
        fp.sweep(**SMALL, detector=fp.Custom(mine, label), max_frames=frames, output=path)
    assert pd.read_csv(path).detector.tolist() == [f"'{label}"]
    assert fp.read_results(path).detector.tolist() == [label]


def test_changed_code_never_resumes_old_counts_unless_its_author_says_so(tmp_path):
    def run(detector, name="ber.csv", frames=4):
        return fp.sweep(**SMALL, detector=detector, max_frames=frames, output=tmp_path / name)

    old, new = (functools.partial(fp.detect, detector=name) for name in ("zf", "mrc"))
    version = run(old).detector_version[0]
    with pytest.raises(fp.InputError, match=f"detector='detect'.*has changed.*{version}"):
        run(new)
    run(new, "other.csv")
    with pytest.raises(fp.InputError, match="another version of 'detect'"):
        fp.read_results(tmp_path.iterdir())
    assert run(fp.Custom(new, version=version), frames=6).frames[0] == 6


def test_a_log_that_it_keeps_does_not_stop_it_resuming(tmp_path):
    log = []

    def logging_detector(*frame):
        log.append(frame[2])
        return mine(*frame)

    for frames in 3, 3, 5:
        fp.sweep(**SMALL, detector=logging_detector, max_frames=frames, output=tmp_path / "a.csv")
    assert len(log) == 5 + 2  # each resumption replays one frame


def test_tasks_that_it_cuts_short_by_being_slow_leave_no_trace(monkeypatch):
    expected = without_time(fp.sweep(**GRID, detector=[mine, "pqnd"]))
    monkeypatch.setattr(task_runner, "_MOST_CUSTOM_SECONDS", 0)
    pd.testing.assert_frame_equal(without_time(fp.sweep(**GRID, detector=[mine, "pqnd"])), expected)


def test_a_guard_band_reaches_any_keywords_and_otherwise_warns(caplog):
    def told(*inputs, **options):
        return fp.detect(*inputs, **options)

    def untold(*inputs):
        return fp.detect(*inputs)

    table = fp.sweep(**SMALL, active_subcarriers=9, detector=[told, untold, "pqnd"], max_frames=20)
    assert table.bit_errors[0] == table.bit_errors[2] < table.bit_errors[1]
    assert [record.getMessage().split()[1] for record in caplog.records] == ["untold"]
