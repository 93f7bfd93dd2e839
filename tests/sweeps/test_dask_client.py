"""Bad networks, signals and scaling, on a cluster whose workers are threads of this process."""

import asyncio
import itertools
import logging
import signal
import threading
import time

import distributed.utils
import pytest
from distributed import Client, LocalCluster
from distributed.batched import BatchedSend

import fastpqnd as fp
from fastpqnd._sweeps import dask_client, schedule
from tests.support import SMALL
from tests.sweeps.clusters import GRID, LOOPBACK, ON_A_CLUSTER, Proxy, assert_same, on_update

pytestmark = ON_A_CLUSTER
IN_THREADS = LOOPBACK | {"n_workers": 1, "processes": False, "protocol": "tcp", "memory_limit": 0}
SHORT = GRID | {"max_frames": 200}


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(**IN_THREADS) as cluster:
        yield cluster


@pytest.fixture
def proxy(cluster, monkeypatch):
    monkeypatch.setattr(schedule, "_LARGEST_TASK", 50)
    with Proxy(cluster.scheduler_address) as proxy:
        yield proxy


def at_fetch(proxy, number, act):
    fetches = itertools.count(1)
    proxy.on_fetch = lambda: next(fetches) == number and act()


def test_a_stall_as_a_fetch_begins_harms_neither_the_sweep_nor_the_client(proxy, monkeypatch):
    """A call that is cancelled at this very moment breaks all of the client's later fetches."""

    async def stalling(*arguments, **options):
        results = await wait_for_all(*arguments, **options)
        if not stalls:
            stalls.append(time.sleep(1))
            await asyncio.sleep(0)
        return results

    stalls, wait_for_all = [], distributed.utils.All
    with Client(proxy.address) as client:
        monkeypatch.setattr(distributed.utils, "All", stalling)
        assert_same(fp.sweep(**SHORT, client=client), fp.sweep(**SHORT))
        assert stalls
        assert client.submit(abs, -3).result() == 3


def test_a_long_round_trip_only_costs_time(proxy):
    with Client(proxy.address) as client:
        proxy.delay = 0.3
        table = fp.sweep(**SMALL, max_frames=1, client=client)
        proxy.delay = 0
    assert_same(table, fp.sweep(**SMALL, max_frames=1))


def test_a_connection_that_drops_during_a_fetch_is_made_again(proxy):
    at_fetch(proxy, 2, proxy.drop)
    assert_same(fp.sweep(**SHORT, client=proxy.address), fp.sweep(**SHORT))
    assert proxy.drops == 1


def test_also_if_dasks_own_attempt_dies(proxy, monkeypatch):
    def send_with_old_news(stream, *messages):
        if messages[0]["op"] == "stream-start" and proxy.drops and not spoilt:
            spoilt.append(stream)
            messages += ({"op": "lost-data", "key": "old"},)
        send(stream, *messages)

    spoilt, send = [], BatchedSend.send
    monkeypatch.setattr(BatchedSend, "send", send_with_old_news)
    at_fetch(proxy, 2, proxy.drop)
    with Client(proxy.address) as client:
        assert_same(fp.sweep(**SHORT, client=client), fp.sweep(**SHORT))
        assert spoilt and client.submit(abs, -3).result() == 3


def test_a_scheduler_that_goes_during_a_fetch_fails_no_point(proxy, monkeypatch, tmp_path):
    monkeypatch.setattr(dask_client, "_OUTAGE_SECONDS", 0.5, raising=False)
    on_update(monkeypatch, lambda count, _: count or at_fetch(proxy, 1, proxy.go_down))
    with pytest.raises(ConnectionError) as caught:
        fp.sweep(**GRID, client=proxy.address, output=tmp_path / "ber.csv")
    assert set(caught.value.table.stopped_by) == {"interrupted"}
    assert fp.read_results(tmp_path / "ber.csv").frames.sum() == caught.value.table.frames.sum()


def time_out():
    raise TimeoutError("the file server is slow")


def test_a_task_that_raises_timeout_error_fails(cluster):
    class Unloadable:
        def __call__(self, *frame):
            return frame[1][0]

        def __reduce__(self):
            return time_out, ()

    detector = fp.Custom(Unloadable(), label="slow", version="v1")
    table = fp.sweep(**SMALL, detector=detector, client=cluster.scheduler_address)
    assert table.failure.tolist() == ["TimeoutError: the file server is slow"]


def test_overlapping_sweeps_mute_nobody_else(cluster, caplog):
    loggers = [logging.getLogger(name) for name in ("asyncio", "distributed.client")]
    levels = [each.level for each in loggers]
    first, second = (dask_client.connected(cluster.scheduler_address) for _ in range(2))
    first.__enter__(), second.__enter__()
    loggers[0].error("the program's own")
    first.__exit__(None, None, None), second.__exit__(None, None, None)
    assert "the program's own" in caplog.text and [each.level for each in loggers] == levels


def interrupting(*frame):
    if threading.current_thread() is not threading.main_thread() and not INTERRUPTED.is_set():
        INTERRUPTED.set()
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        time.sleep(1)
    return frame[1][0]


INTERRUPTED = threading.Event()


def test_ctrl_c_counts_the_frames_under_way(cluster):
    INTERRUPTED.clear()
    detector = fp.Custom(interrupting, version="v1")
    with pytest.raises(KeyboardInterrupt) as caught:
        fp.sweep(**SMALL, detector=detector, client=cluster.scheduler_address)
    assert caught.value.table.stopped_by.tolist() == ["interrupted"]
    assert caught.value.table.frames[0] >= 1


def test_an_adaptive_cluster_grows(monkeypatch):
    def slow(*frame):
        time.sleep(0.05)
        return frame[1][0]

    def stop_once_grown(*_):
        if len(cluster.scheduler.workers) == 4 or time.monotonic() > deadline:
            raise InterruptedError(len(cluster.scheduler.workers))

    on_update(monkeypatch, stop_once_grown)
    deadline = time.monotonic() + 60
    with LocalCluster(**IN_THREADS) as cluster, Client(cluster) as client:
        cluster.adapt(minimum=1, maximum=4, interval="100ms")
        with pytest.raises(InterruptedError, match=r"^4"):
            fp.sweep(**SMALL, detector=slow, max_frames=10**6, target_errors=None, client=client)
