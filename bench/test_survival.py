"""What saving and resuming cost, how soon a signal stops a sweep, and a cluster's gain."""

import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import fastpqnd as fp
from bench.support import ratio, seconds_of, settings, take_turns
from fastpqnd._results.resumable_file import Store

TINY = {"antennas": range(4, 104), "subcarriers": 8, "snr_db": np.arange(100) / 4, "max_frames": 4}
TINY_FLAGS = "--antennas 4:103 --subcarriers 8 --snr-db 0:0.25:24.75 --max-frames 4"


def command(flags):
    return [sys.executable, "-m", "fastpqnd", "sweep", *flags.split()]


def test_ten_thousand_tiny_points(benchmark, monkeypatch, judge, tmp_path):
    """A save is the first to need a row's rates, which the table needs with or without a file."""
    path, save, saving = tmp_path / "ber.csv", Store.save, []

    def timed_save(store):
        assert all(record.row for record in store.records.values())
        saving.append(seconds_of(lambda: save(store)))

    fp.sweep(**TINY | {"antennas": 4})  # compiles
    monkeypatch.setattr(Store, "save", timed_save)
    seconds = seconds_of(lambda: fp.sweep(**TINY, output=path))
    share, content = sum(saving) / seconds, path.read_bytes()
    judge(f"10,000 tiny points in {seconds:.1f} s: share of saving", share, most=0.047)

    again = command(f"{TINY_FLAGS} --output {path}")
    benchmark.pedantic(subprocess.check_output, (again,), rounds=5)
    assert len(pd.read_csv(path)) == 10_000 and path.read_bytes() == content
    judge("resuming them in a new process: seconds", benchmark.stats["median"], goal=5, most=7)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["ctrl-c", "sigterm"])
def test_saving_and_stopping(report, tmp_path, number):
    path, stamps = tmp_path / "ber.csv", []
    signal.signal(signal.SIGINT, signal.default_int_handler)  # in case it was inherited as ignored
    endless = command(f"--snr-db 0 --max-frames 1e9 --target-errors none --output {path}")
    with subprocess.Popen(endless, stdout=subprocess.DEVNULL) as process:
        while len(stamps) < 6 and process.poll() is None:
            if path.exists() and (stamp := path.stat().st_mtime) not in stamps:
                stamps.append(stamp)
            time.sleep(0.05)
        process.send_signal(number)
        delay = seconds_of(process.wait)
    gap = np.diff(stamps[1:]).max()  # the first holds the header alone
    report(f"{number.name}: ended in {delay:.2f} s (under 2); saved every {gap:.1f} s (at most 5)")
    assert process.returncode == 128 + number and delay < 2 and gap <= 5


def test_two_workers_against_one(benchmark, judge):
    study = settings((128, 10, 256)) | {
        "snr_db": [0, 10],
        "max_frames": 1000,
        "target_errors": None,
    }
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, **options) as two,
        LocalCluster(n_workers=1, **options) as one,
        Client(two) as on_two,
        Client(one) as on_one,
    ):
        clients = {"two": on_two, "one": on_one}
        runs = {name: lambda c=c: fp.sweep(**study, client=c) for name, c in clients.items()}
        times = take_turns(benchmark, runs)
    gain = ratio(times.one, times.two)
    judge("Dask, two single-thread workers against one", gain, goal=1.6, least=1.2)
