"""Wall time of the command line in a new process, before and after the kernels are cached."""

import os
import subprocess
import sys

import pandas as pd
import pytest

from bench.support import ratio, seconds_of
from fastpqnd._detectors import DETECTORS
from tests.support import ROOT

SWEEP = "sweep --antennas 64 --snr-db 0,10,20 --detector pqnd,mrc,zf --max-frames 50"


def run(command, folder, source=ROOT):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder), "PYTHONPATH": str(source)}
    arguments = [sys.executable, "-m", "fastpqnd", *command.split()]
    return subprocess.run(
        arguments, cwd=folder, env=environment, capture_output=True, text=True, check=True
    )


@pytest.mark.parametrize(("detectors", "most"), [(["pqnd"], 45), (DETECTORS.names, 180)])
def test_first_compile(benchmark, judge, tmp_path, detectors, most):
    command = f"sweep --subcarriers 32 --max-frames 2 --detector {','.join(detectors)}"
    assert "compiling" in benchmark.pedantic(run, (command, tmp_path)).stderr
    what = f"first sweep, compiling {len(detectors)} detectors: seconds"
    judge(what, benchmark.stats["median"], most=most)


def test_first_compile_against_an_earlier_release(benchmark, judge, tmp_path_factory, old_source):
    def compiling(source):
        command = "sweep --snr-db 0:5:30 --max-frames 2"
        return lambda: run(command, tmp_path_factory.mktemp("cache"), source)

    now, before = compiling(ROOT), compiling(old_source)
    times = []
    benchmark.pedantic(now, setup=lambda: times.append(seconds_of(before)), rounds=3)
    cost = ratio(pd.Series(benchmark.stats.stats.data), pd.Series(times))
    judge("first curve, compiling: times that release's", cost, goal=1, most=1.6)


@pytest.fixture(scope="module")
def warm_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cache")
    run(SWEEP, folder)
    return folder


@pytest.mark.parametrize(
    ("name", "command", "limit"),
    [
        ("small sweep", SWEEP, 3),
        ("small sweep with CSV and plot", f"{SWEEP} --output ber.csv --plot ber.png", 3),
        ("--help", "--help", 0.5),
    ],
    ids=["sweep", "sweep-and-plot", "help"],
)
def test_warm_start(benchmark, judge, warm_folder, name, command, limit):
    result = benchmark.pedantic(run, (command, warm_folder), rounds=7)
    assert "compiling" not in result.stderr
    judge(f"{name}: seconds", benchmark.stats["median"], goal=limit, most=1.5 * limit)
