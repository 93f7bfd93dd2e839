"""Sweeps on a real Dask cluster of two worker processes, on loopback."""

import importlib
import os
import signal
import sys
import threading

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import fastpqnd as fp
from fastpqnd._cli.main import main
from fastpqnd._results import resumable_file
from fastpqnd._sweeps import run_dask, schedule
from tests.detectors.test_custom import failing_at, mine
from tests.support import SMALL, without_time

# Dask's own threads and sockets outlive a killed worker.
pytestmark = [
    pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning"),
    pytest.mark.xdist_group("cluster"),
]

GRID = SMALL | {"snr_db": [5, 14, 30], "max_frames": 2000, "target_errors": 1500}
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}


@pytest.fixture(scope="module")
def client():
    with LocalCluster(n_workers=2, **LOOPBACK) as cluster, Client(cluster) as client:
        yield client


def assert_same(table, expected):
    pd.testing.assert_frame_equal(without_time(table), without_time(expected), check_exact=True)


def test_the_counts_are_the_local_ones_with_early_stopping_and_a_users_detector(client):
    settings = GRID | {"detector": ["pqnd", "zf", failing_at(900, lambda: 1 / 0)]}
    expected = fp.sweep(**settings)
    assert set(expected.stopped_by) == {"target_errors", "max_frames", "failed"}
    assert_same(fp.sweep(**settings, client=client), expected)


def test_workers_load_a_channel_file_and_estimate_it(client, tmp_path):
    np.save(tmp_path / "h.npy", fp.Link(**SMALL | {"users": 5}).draw(3).response)
    channel = fp.load_channels(
        tmp_path / "h.npy", axes="frame,antenna,user,subcarrier", centered=False
    )
    settings = SMALL | {"channel": channel, "csi": ["perfect", "estimated"], "max_frames": 40}
    assert_same(fp.sweep(**settings, client=client), fp.sweep(**settings))


def test_the_command_line_takes_a_local_file_to_the_cluster(client, tmp_path):
    path = tmp_path / "ber.csv"
    fp.sweep(**GRID | {"max_frames": 100}, output=path)
    flags = [
        f"--{name.replace('_', '-')}={value}"
        for name, value in (GRID | {"snr_db": "5,14,30"}).items()
    ]
    assert (
        main(["sweep", *flags, f"--output={path}", f"--scheduler={client.scheduler.address}"]) == 0
    )
    assert_same(fp.read_results(path), fp.sweep(**GRID))


def test_a_worker_killed_in_the_middle_leaves_no_trace(client, monkeypatch):
    victim, put, updates = next(iter(client.run(os.getpid).values())), resumable_file.Store.put, []

    def kill_on_the_way(store, record):
        updates.append(put(store, record))
        if len(updates) == 5:
            os.kill(victim, signal.SIGKILL)

    expected = fp.sweep(**GRID)
    monkeypatch.setattr(schedule, "_LARGEST_TASK", 100)
    monkeypatch.setattr(resumable_file.Store, "put", kill_on_the_way)
    assert_same(fp.sweep(**GRID, client=client), expected)
    assert len(updates) > 10 and victim not in client.run(os.getpid).values()


def test_a_link_too_large_for_the_workers_fails_alone(client):
    table = fp.sweep(**SMALL | {"antennas": [10**10, 8]}, max_frames=4, client=client)
    assert table.stopped_by.tolist() == ["failed", "max_frames"] and "of memory" in table.failure[0]


def test_a_worker_with_other_kernels_ends_the_sweep(client, monkeypatch):
    monkeypatch.setattr(run_dask, "SOURCE_DIGEST", "other")
    with pytest.raises(ImportError, match="another version of fastpqnd"):
        fp.sweep(**SMALL, client=client)


def test_losing_the_scheduler_hands_back_the_rows_so_far(client, monkeypatch):
    def close_on_the_way(store, record):
        if record.counts.frames > 100:
            own.close()

    monkeypatch.setattr(schedule, "_LARGEST_TASK", 50)
    monkeypatch.setattr(resumable_file.Store, "put", close_on_the_way)
    with Client(client.scheduler.address) as own, pytest.raises(ConnectionError) as caught:
        fp.sweep(**GRID, client=own)
    assert caught.value.table.frames[0] > 100


def test_a_module_that_the_workers_lack_is_named(client, monkeypatch, tmp_path):
    client.wait_for_workers(2)  # one that started later would inherit the path
    (tmp_path / "only_here.py").write_text("def detector(*frame): ...")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ImportError, match=r"a worker lacks a module.*only_here"):
        fp.sweep(**SMALL, detector=importlib.import_module("only_here").detector, client=client)


def test_a_detector_that_cannot_travel_is_named(client):
    lock = threading.Lock()
    with pytest.raises(fp.InputError, match=r"detector='lambda'.*cannot be sent"):
        fp.sweep(**SMALL, detector=lambda *frame: lock and mine(*frame), client=client)


@pytest.mark.parametrize(
    ("value", "message"), [(3, "distributed.Client"), ("tcp://127.0.0.1:port", "no scheduler")]
)
def test_a_bad_client_is_named(no_kernels, value, message):
    with pytest.raises(fp.InputError, match=f"client=.*{message}"):
        fp.sweep(**SMALL, client=value)


def test_without_dask_it_says_what_to_install(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main(["sweep", "--scheduler", "tcp://127.0.0.1:port"]) == 1
    assert "pip install distributed" in capsys.readouterr().err
