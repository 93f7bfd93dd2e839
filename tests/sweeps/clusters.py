"""What the tests of clusters share. Everything listens on loopback alone."""

import contextlib
import itertools
import socket
import threading
import time

import pandas as pd
import pytest

from fastpqnd._results.resumable_file import Store
from tests.support import SMALL, without_time

GRID = SMALL | {"snr_db": [5, 14, 30], "max_frames": 2000, "target_errors": 1500}
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
ON_A_CLUSTER = [
    # Dask's own threads and sockets outlive a killed worker.
    pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning"),
    pytest.mark.xdist_group("cluster"),
]


def assert_same(table, expected):
    pd.testing.assert_frame_equal(without_time(table), without_time(expected), check_exact=True)


def on_update(monkeypatch, act):
    """Call `act(count, record)` whenever a sweep's counts grow."""
    put, counts = Store.put, itertools.count()
    monkeypatch.setattr(Store, "put", lambda s, record: (put(s, record), act(next(counts), record)))


def stall(client, seconds=1):
    client.loop.add_callback(time.sleep, seconds)


class Proxy:
    """A bad network between a client and a scheduler of the tests."""

    def __init__(self, scheduler, delay=0):
        self.delay, self.drops = delay, 0
        self.on_fetch = lambda: None
        self._port, self._sockets = int(scheduler.rsplit(":", 1)[1]), []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._is_down = False
        self.address = f"tcp://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def drop(self):
        self.drops += 1
        for each in list(self._sockets):
            _cut(each)

    def go_down(self):
        """The port stays ours, so that no client can find a stranger on it."""
        self._is_down = True
        self.drop()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for each in [self._listener, *self._sockets]:
            _cut(each)
            each.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while near := self._listener.accept()[0]:
                if self._is_down:
                    near.close()
                    continue
                self._sockets.append(near)
                self._sockets.append(far := socket.create_connection(("127.0.0.1", self._port)))
                for ends in (near, far), (far, near):
                    threading.Thread(target=self._forward, args=ends, daemon=True).start()

    def _forward(self, source, target):
        with contextlib.suppress(OSError):
            while data := source.recv(2**20):
                if b"\xa2op\xa6gather" in data:
                    self.on_fetch()
                time.sleep(self.delay)
                target.sendall(data)
        _cut(target)


def _cut(connection):
    with contextlib.suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
