"""Sweeps on a real Dask cluster of two worker processes, on loopback."""

import contextlib
import importlib
import os
import signal
import sys
import threading

import dask
import numpy as np
import pytest
from distributed import Client, LocalCluster

import fastpqnd as fp
from fastpqnd._cli.main import main
from fastpqnd._results import resumable_file
from fastpqnd._sweeps import run_dask, schedule
from tests.detectors.test_custom import failing_at, mine
from tests.support import SMALL, complex_normal
from tests.sweeps.clusters import GRID, LOOPBACK, ON_A_CLUSTER, Proxy, assert_same, on_update, stall

pytestmark = ON_A_CLUSTER


@pytest.fixture(scope="module")
def client():
    options = LOOPBACK | {"n_workers": 2, "memory_limit": "1GiB"}
    # Otherwise a worker that is down again 15 s after a death is not replaced.
    patient = dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"})
    with patient, LocalCluster(**options) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture
def touchy(client, monkeypatch):
    """A scheduler that gives a task up at the first death, and not the fourth, to save time."""
    client.wait_for_workers(2)
    monkeypatch.setattr(client.cluster.scheduler, "allowed_failures", 0)
    return client


def test_the_counts_are_the_local_ones_with_early_stopping_and_a_users_detector(client):
    settings = GRID | {"detector": ["pqnd", "zf", failing_at(900, lambda: 1 / 0)]}
    expected = fp.sweep(**settings)
    assert set(expected.stopped_by) == {"target_errors", "max_frames", "failed"}
    assert_same(fp.sweep(**settings, client=client), expected)


def test_a_users_channel_and_the_joint_estimator_count_as_here(client):
    def three_taps(rng, antennas, users):
        return rng.normal(0, 6**-0.5, (antennas, users, 6)).view(complex)

    settings = GRID | {"channel": three_taps, "csi": ["perfect", "joint"], "data_symbols": 2}
    settings |= {"detector": "pqnd", "max_frames": 10}
    assert_same(fp.sweep(**settings, client=client), fp.sweep(**settings))


def test_measurements_are_the_local_ones(client):
    settings = GRID | {"detector": ["pqnd", fp.detect], "measure": ["rate", "sinr", "users"]}
    settings |= {"max_frames": 60}
    assert_same(fp.sweep(**settings, client=client), fp.sweep(**settings))


def test_an_array_channel_is_sent_once_and_outlives_the_workers(client, rng, monkeypatch):
    gains = complex_normal(rng, 200, 24, 5, 30)  # above the size at which Dask warns
    layout = {"axes": "frame,antenna,user,path", "subcarrier_spacing_khz": 30, "normalize": "frame"}
    settings = GRID | {"channel": fp.load_channels(gains, delays=np.arange(30) * 1e-7, **layout)}
    expected, submit, sizes = fp.sweep(**settings), client.submit, []

    def measuring(function, *arguments, **options):
        sizes.extend(len(each) for each in arguments if isinstance(each, bytes))
        return submit(function, *arguments, **options)

    def kill_all_once(count, _):
        if count == 2:
            for pid in client.run(os.getpid).values():
                os.kill(pid, signal.SIGKILL)

    client.wait_for_workers(2)
    monkeypatch.setattr(client, "submit", measuring)
    on_update(monkeypatch, kill_all_once)
    assert_same(fp.sweep(**settings, client=client), expected)
    assert len(sizes) > 10 and gains.nbytes < sum(sizes) < 1.1 * gains.nbytes


def test_ended_curves_and_required_snrs_are_the_local_ones(client):
    settings = GRID | {"detector": ["pqnd", "mrc"], "max_frames": 200, "min_ber": 2e-2}
    expected = fp.sweep(**settings)
    assert len(expected) == 5
    assert_same(fp.sweep(**settings, client=client), expected)
    search = SMALL | {"snr_db": (2, 12), "tolerance_db": 1, "detector": ["pqnd", "mrc"]}
    assert fp.required_snr(2e-2, **search, client=client).equals(fp.required_snr(2e-2, **search))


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


def test_deaths_drops_and_stalls_at_seeded_moments_leave_no_trace(touchy, monkeypatch, rng):
    def kill():
        """Only the first workers, since Dask does not replace one that dies as it starts."""
        os.kill(victims.pop(), signal.SIGKILL)

    settings = GRID | {"detector": ["pqnd", "zf"]}
    expected, victims = fp.sweep(**settings), list(touchy.run(os.getpid).values())
    monkeypatch.setattr(schedule, "_LARGEST_TASK", 50)
    with Proxy(touchy.scheduler.address) as proxy, Client(proxy.address) as own:
        mishaps = [kill] * 2 + [proxy.drop] * 4 + [lambda: stall(own)] * 2
        moments = dict(zip(rng.choice(60, len(mishaps), replace=False), mishaps, strict=True))
        on_update(monkeypatch, lambda count, _: moments.pop(count, int)())
        assert_same(fp.sweep(**settings, client=own), expected)
    assert not moments and not victims and proxy.drops == 4


def test_a_task_that_dask_blames_for_a_death_goes_out_again(touchy, tmp_path):
    def killed_once(*frame):
        with contextlib.suppress(FileNotFoundError):
            if os.getpid() != here:
                bullet.unlink()
                os.kill(os.getpid(), signal.SIGKILL)
        return frame[1][0]

    here, bullet = os.getpid(), tmp_path / "bullet"
    bullet.touch()
    settings = SMALL | {"detector": fp.Custom(killed_once, version="v1"), "max_frames": 20}
    assert_same(fp.sweep(**settings, client=touchy), fp.sweep(**settings))
    assert not bullet.exists()


def test_a_detector_that_crashes_every_worker_fails_alone(touchy, monkeypatch):
    def crashing(*frame):
        return frame[1][0] if os.getpid() == here else os._exit(1)

    here = os.getpid()
    monkeypatch.setattr(run_dask, "_DEATHS_TO_SUSPECT", 1)
    monkeypatch.setattr(run_dask, "_DEATHS_TO_FAIL", 2)
    table = fp.sweep(**SMALL, detector=["zf", crashing], max_frames=1, client=touchy)
    assert table.stopped_by.tolist() == ["max_frames", "failed"]
    assert "2 workers died" in table.failure[1]


def test_what_exceeds_a_workers_memory_limit_fails_alone(client):
    table = fp.sweep(**SMALL | {"antennas": [4 * 10**6, 8]}, max_frames=1, client=client)
    assert table.stopped_by.tolist() == ["failed", "max_frames"] and "of memory" in table.failure[0]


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


def test_a_worker_with_an_older_copy_of_a_users_module_ends_the_sweep(
    client, monkeypatch, tmp_path
):
    def detector(*frame):
        if str(tmp_path) not in sys.path:
            sys.path.append(str(tmp_path))
        return importlib.import_module("edited_helper").GAIN * frame[1][0]

    monkeypatch.syspath_prepend(tmp_path)
    client.wait_for_workers(2)
    (tmp_path / "edited_helper.py").write_text("GAIN = 1")
    settings = GRID | {"detector": detector, "max_frames": 50, "client": client}
    try:
        assert set(fp.sweep(**settings).frames) == {50}
        (tmp_path / "edited_helper.py").write_text("GAIN = -1")
        with pytest.raises(ImportError, match="another version of your module edited_helper"):
            fp.sweep(**settings)
    finally:
        client.run(lambda: sys.modules.pop("edited_helper", None) and None)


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
