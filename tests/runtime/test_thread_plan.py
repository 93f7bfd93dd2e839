"""The choice of layout, on a pretended server of 64 cores and 256 GiB."""

import pytest

import fastpqnd as fp
from fastpqnd._results.budget import Budget
from fastpqnd._runtime import memory_budget, thread_plan
from fastpqnd._sweeps.simulation import Simulation

GIB = 2**30


@pytest.fixture(autouse=True)
def server(monkeypatch):
    monkeypatch.setattr(thread_plan, "usable_threads", lambda threads: min(threads or 64, 64))
    monkeypatch.setattr(memory_budget, "available_bytes", lambda: 256 * GIB)


def layout(shape, frames=1000, threads=None, detector=fp.PQND, channel="tdl-a"):
    sizes = zip(["antennas", "users", "subcarriers"], shape, strict=True)
    link = fp.Link(**dict(sizes), channel=channel)
    return Simulation.checked([detector()], Budget(), 0, "float32", threads).layout([link], frames)


@pytest.mark.parametrize(
    ("shape", "options", "workers", "threads_per_frame"),
    [
        ((128, 10, 256), {}, 64, 1),
        ((128, 10, 256), {"frames": 1}, 1, 1),  # too small to share
        ((4096, 4, 256), {}, 64, 1),
        ((4096, 4, 256), {"frames": 3}, 1, 24),
        ((8192, 16, 1024), {}, 1, 64),
        ((8192, 16, 1024), {"threads": 2}, 1, 2),
        ((8192, 16, 1024), {"threads": 1}, 1, 1),
        ((1024, 64, 2048), {}, 1, 32),  # a group each, and still not 64 copies
        ((32, 256, 16384), {}, 7, 1),  # one group, so as many copies as the budget holds
        ((1024, 64, 2048), {"channel": "lds"}, 52, 1),  # taps take far less room
        ((8192, 16, 1024), {"channel": "lds", "threads": 2}, 1, 2),
        ((8192, 1, 256), {"frames": 2, "detector": fp.Newton}, 2, 1),
    ],
)
def test_the_layout(shape, options, workers, threads_per_frame):
    assert layout(shape, **options) == (workers, threads_per_frame)


@pytest.mark.parametrize(("gib", "expected"), [(3, (1, 64)), (1.1, (1, 1))])
def test_short_of_memory_it_falls_back_to_one_frame_and_then_to_one_thread(
    monkeypatch, gib, expected
):
    monkeypatch.setattr(memory_budget, "available_bytes", lambda: gib * GIB)
    assert layout((8192, 16, 1024)) == expected
