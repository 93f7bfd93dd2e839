import numpy as np
import pandas as pd
import pytest

import fastpqnd as fp
from fastpqnd._cli.main import main
from tests.support import without_time

# It meets the target near 7 dB, and takes microseconds a frame.
LINK = {"antennas": 24, "users": 2, "subcarriers": 16, "modulation": "16qam"}
TARGET = 2e-2


def points_in(path):
    return without_time(fp.read_results(path)).sort_values(
        ["detector", "snr_db"], ignore_index=True
    )


def crossing_of(table, column="ber"):
    """Where a falling curve meets the target, between its points."""
    return np.interp(np.log(TARGET), np.log(table[column][::-1]), table.snr_db[::-1])


def test_over_40_seeds_the_interval_holds_the_true_crossing():
    long = {"max_frames": 100_000, "target_errors": None, "seed": 1000}
    truth = crossing_of(fp.sweep(**LINK, snr_db=[7, 7.5], **long))
    assert 7 < truth < 7.5
    answers = pd.concat(
        fp.required_snr(TARGET, (0, 20), 0.5, **LINK, seed=s, threads=1) for s in range(40)
    )
    assert (answers.snr_high - answers.snr_low <= 0.5).all()
    assert ((answers.snr_low <= truth) & (truth <= answers.snr_high)).sum() >= 36


def test_random_thresholds_meet_a_target_at_which_zero_thresholds_floor():
    ztq, prq = fp.required_snr(1e-3, tolerance_db=1, quantizer=["ztq", "prq"]).itertuples()
    assert (ztq.outcome, prq.outcome) == ("floor", "found")
    assert np.isnan([ztq.snr_db, ztq.snr_low, ztq.snr_high]).all()
    assert 1e-2 < ztq.lowest_rate < 1.4e-2 and 12.5 < prq.snr_db < 14.5


def test_a_curve_that_rises_again_is_found_at_its_first_crossing():
    link = {"channel": "tdl-d", "quantizer": "ztq", "modulation": "16qam", "subcarriers": 64}
    answer = fp.required_snr(TARGET, tolerance_db=0.5, **link).iloc[0]
    snrs = [answer.snr_low - 0.5, answer.snr_high + 0.5, 30]
    before, after, later = fp.sweep(**link, snr_db=snrs, target_errors=None, max_frames=200).ber
    assert before > TARGET > after and later > TARGET


def test_it_takes_under_a_fifth_of_the_frames_of_a_grid_with_the_same_interval():
    answer = fp.required_snr(TARGET, (-10, 20), **LINK).iloc[0]
    # Five times its frames, spread over the grid, leave the grid with the wider interval.
    snrs = np.arange(-10, 20.1, 0.5)
    frames = 5 * answer.frames // len(snrs)
    grid = fp.sweep(**LINK, snr_db=snrs[snrs < 12], max_frames=frames, target_errors=None)
    width = crossing_of(grid, "ber_high") - crossing_of(grid, "ber_low")
    assert width > answer.snr_high - answer.snr_low


def test_a_coded_link_meets_a_block_error_rate():
    link = LINK | {"code": "ldpc:rate=0.5"}
    answer = fp.required_snr(target_bler=0.1, tolerance_db=0.5, **link).iloc[0]
    snrs = [answer.snr_low - 0.2, answer.snr_high + 0.2]
    before, after = fp.sweep(**link, snr_db=snrs, seed=1, max_frames=3000, target_errors=None).bler
    assert answer.target_bler == 0.1 and before > 0.1 > after


def test_the_other_outcomes_have_no_snr():
    for outcome, options in {
        "below_range": {"snr_db": (10, 20)},
        "budget": {"max_frames": 9},
    }.items():
        answer = fp.required_snr(TARGET, **LINK, **options).iloc[0]
        assert answer.outcome == outcome and np.isnan(answer.snr_db)


def test_its_points_are_a_sweeps_rows_and_a_second_search_runs_nothing(tmp_path, request):
    options = LINK | {"tolerance_db": 0.5, "output": tmp_path / "points.csv"}
    answer = fp.required_snr(TARGET, **options)
    points = points_in(options["output"])
    assert answer.frames[0] == points.frames.sum()
    longest = points.loc[[points.frames.idxmax()]].reset_index(drop=True)
    again = fp.sweep(
        **LINK, snr_db=longest.snr_db, max_frames=longest.frames[0], target_errors=None
    )
    pd.testing.assert_frame_equal(without_time(again), longest)
    request.getfixturevalue("no_kernels")
    pd.testing.assert_frame_equal(fp.required_snr(TARGET, **options), answer)


class Interrupting:
    """PQND, until it has been called a number of times."""

    def __init__(self, calls):
        self.calls = calls

    def __call__(self, *arguments):
        self.calls -= 1
        if self.calls == 0:
            raise KeyboardInterrupt
        return fp.detect(*arguments)


def test_interruptions_and_threads_change_neither_points_nor_answers(tmp_path, monkeypatch):
    def search(name, calls, threads):
        detectors = [fp.Custom(Interrupting(calls), "mine", "v1"), "pqnd:iterations=3"]
        options = {"detector": detectors, "threads": threads, "output": tmp_path / name}
        return fp.required_snr(TARGET, (0, 20), 1, **LINK, **options)

    expected = search("whole.csv", -1, None)
    # Tasks of a frame each, so that interruptions fall inside batches.
    monkeypatch.setattr("fastpqnd._sweeps.run_local._TASK_SECONDS", 0)
    interruptions = 0
    while True:
        try:
            answers = search("cut.csv", 23, 1)
            break
        except KeyboardInterrupt as stop:
            interruptions += "interrupted" in set(stop.table.stopped_by)
    assert interruptions >= 3
    pd.testing.assert_frame_equal(answers, expected)
    pd.testing.assert_frame_equal(*(points_in(tmp_path / f) for f in ("cut.csv", "whole.csv")))


def test_a_failing_detector_ends_only_its_own_curve(caplog):
    def fragile(*arguments):
        if arguments[2] < 1:
            raise RuntimeError("too quiet")
        return fp.detect(*arguments)

    answers = fp.required_snr(TARGET, (-2, 20), 1, **LINK, detector=[fragile, "pqnd"])
    assert answers.outcome.tolist() == ["failed", "found"]
    assert "fragile failed at snr_db=2" in caplog.text


def test_the_command_prints_and_plots_what_the_function_returns(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text(
        f"target_ber = {TARGET}\nsnr_db = [-2.5, 20]\nsubcarriers = 16"
    )
    flags = "required-snr --config s.toml --antennas 4,24 --modulation 16qam --tolerance-db 1"
    assert main([*flags.split(), "--plot", "snr.png"]) == 0
    heading, _, floor, found = capsys.readouterr().out.splitlines()
    expected = fp.required_snr(TARGET, (-2.5, 20), 1, **LINK).iloc[0]
    assert f"target_ber={TARGET}" in heading and "snr_db" not in heading
    assert floor.split()[:5] == ["4", "-", "-", "-", "floor"]
    assert found.split()[:2] == ["24", f"{expected.snr_db:.2f}"]
    assert (tmp_path / "snr.png").stat().st_size > 10_000
    assert main([*flags.split(), "--snr-db", "0:5:30"]) == 2
    assert "--snr-db=[0, 5, 30]: give the lowest and the highest" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"target_ber": None}, "target_ber=None: give the rate"),
        ({"target_ber": 0}, "target_ber=0: use a rate between 0 and 1"),
        ({"target_ber": [1e-2, 1e-3]}, "target_ber=.*give one value"),
        ({"target_bler": 0.1}, "target_bler=0.1: give this or target_ber"),
        ({"target_ber": None, "target_bler": 0.1}, "target_bler=0.1: only coded links"),
        ({"snr_db": 10}, "snr_db=10: give the lowest and the highest"),
        ({"snr_db": (10, 10)}, "snr_db=.*lowest SNR first"),
        ({"snr_db": (0, np.inf)}, "snr_db=inf"),
        ({"tolerance_db": 0}, "tolerance_db=0"),
        ({"max_frames": 0}, "max_frames=0"),
        ({"antenas": 8}, "antenas=8.*did you mean 'antennas'"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(no_kernels, arguments, message):
    with pytest.raises(fp.InputError, match=f"^{message}"):
        fp.required_snr(**{"target_ber": 1e-3} | arguments)
