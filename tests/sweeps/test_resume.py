"""Resuming, extending, and the faults that a sweep must survive."""

import errno
import os
import signal
import threading

import pandas as pd
import pytest

import fastpqnd as fp
from fastpqnd._results import resumable_file
from fastpqnd._sweeps import schedule, task_runner
from tests.support import SMALL, run_python, without_time

GRID = SMALL | {
    "snr_db": [5, 30],
    "detector": ["pqnd", "zf"],
    "max_frames": 200,
    "target_errors": 30,
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "ber.csv"


@pytest.fixture
def tasks(monkeypatch):
    """The tasks run so far. `tasks.before` is called ahead of each."""

    class Log(list):
        def before(self):
            pass

    log, run = Log(), task_runner.Runner.run

    def logged(runner, task):
        log.before()
        log.append(task)
        return run(runner, task)

    monkeypatch.setattr(task_runner.Runner, "run", logged)
    return log


def assert_same(table, expected):
    pd.testing.assert_frame_equal(without_time(table), without_time(expected), check_exact=True)


def test_a_finished_sweep_runs_nothing_and_leaves_its_file_alone(path, request):
    table, stamp = fp.sweep(**GRID, output=path), path.stat().st_mtime_ns
    request.getfixturevalue("no_kernels")
    pd.testing.assert_frame_equal(fp.sweep(**GRID, output=path), table, check_exact=True)
    assert fp.sweep(**GRID | {"max_frames": 3}, output=path).frames.equals(table.frames)
    assert path.stat().st_mtime_ns == stamp


@pytest.mark.parametrize(
    "earlier",
    [
        {"max_frames": 17},
        {"target_errors": 4},
        {"snr_db": 30},
        {"detector": "zf", "max_frames": 50},
    ],
    ids=str,
)
def test_a_larger_budget_or_grid_ends_as_if_it_had_run_at_once(path, earlier):
    fp.sweep(**GRID | earlier, output=path, threads=1)
    assert_same(fp.sweep(**GRID, output=path), fp.sweep(**GRID))
    assert len(pd.read_csv(path)) == 4


def test_extending_redoes_no_frame(path, tasks):
    settings = SMALL | {"target_errors": None, "output": path}
    fp.sweep(**settings, detector="zf", max_frames=40)
    tasks.clear()
    fp.sweep(**settings, detector=["pqnd", "zf"], max_frames=90)
    for detector, first in (0, 0), (1, 40):
        mine = (range(t.start, t.start + t.frames) for t in tasks if detector in t.detectors)
        assert [frame for frames in mine for frame in frames] == list(range(first, 90))


@pytest.mark.parametrize(
    "other",
    [{"seed": 1}, {"precision": "float64"}, {"detector": "pqnd:step=0.5"}, {"channel": "uniform"}],
    ids=str,
)
def test_rows_of_other_settings_are_kept_and_never_mixed_in(path, other):
    first = fp.sweep(**SMALL, max_frames=9, output=path)
    second = fp.sweep(**SMALL, **other, max_frames=5, output=path)
    assert_same(second, fp.sweep(**SMALL, **other, max_frames=5))
    pd.testing.assert_frame_equal(
        fp.read_results(path), pd.concat([first, second], ignore_index=True)
    )


def test_a_file_from_a_spreadsheet_resumes_and_keeps_the_users_column(path):
    table = fp.sweep(**GRID | {"max_frames": 20}).assign(note="checked")
    table.to_csv(path, sep=";", decimal=",", encoding="utf-16", index=False)
    assert_same(fp.sweep(**GRID, output=path), fp.sweep(**GRID))
    assert pd.read_csv(path).note.tolist() == ["checked"] * 4


def test_snrs_that_a_spreadsheet_has_shortened_still_resume(path, tasks):
    settings = SMALL | {"snr_db": [10 / 3, 0.1 * 3], "max_frames": 5}
    fp.sweep(**settings).to_csv(path, float_format="%.10g")
    tasks.clear()
    assert fp.sweep(**settings, output=path).frames.tolist() == [5, 5] and not tasks


def test_the_file_grows_in_the_middle_of_a_point(monkeypatch, path, tasks):
    seen = []
    monkeypatch.setattr(resumable_file, "_SAVE_SECONDS", 0)
    monkeypatch.setattr(schedule, "_LARGEST_TASK", 1)
    tasks.before = lambda: seen.append(pd.read_csv(path).frames.tolist())
    fp.sweep(**SMALL, max_frames=4, threads=1, output=path)
    assert seen == [[], [1], [2], [3]]


@pytest.mark.parametrize(
    ("number", "raised"), [(signal.SIGINT, KeyboardInterrupt), (signal.SIGTERM, SystemExit)]
)
def test_a_signal_stops_it_with_the_frames_under_way_saved(
    monkeypatch, path, tasks, number, raised
):
    # A test run in the background inherits an ignored SIGINT.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    handler = signal.getsignal(number)
    monkeypatch.setattr(schedule, "_LARGEST_TASK", 1)
    tasks.before = lambda: len(tasks) == 4 and signal.raise_signal(number)
    settings = SMALL | {"users": [1, 2, 3], "snr_db": [0, 5], "max_frames": 3, "threads": 1}
    with pytest.raises(raised) as caught:
        fp.sweep(**settings, output=path)
    for table in caught.value.table, pd.read_csv(path):
        assert table.frames.tolist() == [3, 3, 2, 2]
        assert table.stopped_by.tolist() == 2 * ["max_frames"] + 2 * ["interrupted"]
    assert signal.getsignal(number) is handler
    assert_same(fp.sweep(**settings, output=path), fp.sweep(**settings))


def test_a_second_ctrl_c_stops_a_detector_that_hangs(path):
    def hangs(*_):
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)
        pytest.fail("it went on")

    signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        fp.sweep(**SMALL, detector=hangs, output=path)
    assert not path.exists()


def test_a_sweep_runs_off_the_main_thread(path):
    thread = threading.Thread(target=fp.sweep, kwargs=SMALL | {"max_frames": 5, "output": path})
    thread.start()
    thread.join()
    assert pd.read_csv(path).frames.tolist() == [5]


def test_a_full_disk_costs_neither_the_last_file_nor_the_table(monkeypatch, path):
    def no_space(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    fp.sweep(**SMALL, max_frames=2, output=path)
    before = path.read_bytes()
    monkeypatch.setattr(os, "fsync", no_space)
    with pytest.raises(OSError, match=r"No space.*ber\.csv") as caught:
        fp.sweep(**SMALL | {"snr_db": [0, 5]}, max_frames=7, output=path)
    assert caught.value.table.frames.tolist() == [7, 7]
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]


def test_a_second_writer_is_refused_before_and_after_each_save(monkeypatch, path, tasks):
    def intrude():
        with pytest.raises(fp.InputError, match=r"output=.*another sweep is writing"):
            fp.sweep(**SMALL, output=path.parent / "link.csv")

    (path.parent / "link.csv").symlink_to(path)
    monkeypatch.setattr(resumable_file, "_SAVE_SECONDS", 0)
    monkeypatch.setattr(schedule, "_LARGEST_TASK", 1)
    tasks.before = intrude
    assert fp.sweep(**SMALL, max_frames=3, threads=1, output=path).frames[0] == len(tasks) == 3


def test_a_point_that_runs_out_of_memory_fails_alone_and_is_tried_again(monkeypatch, path):
    def allocate(links, audiences, count, *rest):
        if count and any(link.snr_db == 5 for link in links):
            raise MemoryError("no room")
        return real(links, audiences, count, *rest)

    real = task_runner.allocate
    with monkeypatch.context() as patch:
        patch.setattr(task_runner, "allocate", allocate)
        table = fp.sweep(**GRID, output=path)
    assert table.failure.tolist() == ["MemoryError: no room"] * 2 + ["none"] * 2
    assert table.ber.isna().tolist() == [True, True, False, False]
    assert_same(fp.sweep(**GRID, output=path), fp.sweep(**GRID))


KILLS = f"""
import os, random, signal, sys, time
import fastpqnd as fp
from fastpqnd._sweeps import run_local
from fastpqnd._results import resumable_file
from fastpqnd._runtime import threads

run_local._TASK_SECONDS, resumable_file._SAVE_SECONDS, threads._allowed_cores = 0.002, 0, lambda: 3
grid = {GRID} | dict(snr_db=[5, 14], max_frames=10_000, target_errors=8_000)
fp.sweep(**grid | dict(max_frames=1))  # loads the kernels, and starts no thread pool
random.seed(0)
for kill in range(6):
    before = os.path.exists(sys.argv[1]) and open(sys.argv[1]).read()
    if not (child := os.fork()):
        fp.sweep(**grid, output=sys.argv[1], threads=1 + kill % 3)
        os._exit(0)
    while not os.path.exists(sys.argv[1]) or open(sys.argv[1]).read() == before:
        assert not os.waitpid(child, os.WNOHANG)[0], "it ended before it could be killed"
        time.sleep(0.002)
    time.sleep(random.uniform(0, 0.02))
    os.kill(child, signal.SIGKILL)
    assert os.waitpid(child, 0)[1] == signal.SIGKILL
resumed, expected = fp.sweep(**grid, output=sys.argv[1]), fp.sweep(**grid)
print(resumed.drop(columns="seconds").equals(expected.drop(columns="seconds")))
print(*sorted(set(expected.stopped_by)))
"""


def test_kills_on_changing_threads_leave_no_trace(path):
    result = run_python("-c", KILLS, path, NUMBA_NUM_THREADS=3)
    assert result.stdout.split() == ["True", "max_frames", "target_errors"]
    assert list(path.parent.iterdir()) == [path]
