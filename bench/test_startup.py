"""Wall time of the command line in a new process, before and after the kernels are cached."""

import os
import subprocess
import sys

import pytest

from fastpqnd._detectors import DETECTORS

SWEEP = "sweep --antennas 64 --snr-db 0,10,20 --detector pqnd,mrc,zf --max-frames 50"


def run(command, folder):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder)}
    arguments = [sys.executable, "-m", "fastpqnd", *command.split()]
    return subprocess.run(
        arguments, cwd=folder, env=environment, capture_output=True, text=True, check=True
    )


def test_first_compile(benchmark, report, tmp_path):
    command = f"sweep --subcarriers 32 --max-frames 2 --detector {','.join(DETECTORS.names)}"
    result = benchmark.pedantic(run, (command, tmp_path))
    report(f"first sweep, compiling every detector: {benchmark.stats['median']:.1f} s (limit 60)")
    assert "compiling" in result.stderr and benchmark.stats["median"] < 60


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
def test_warm_start(benchmark, report, warm_folder, name, command, limit):
    result = benchmark.pedantic(run, (command, warm_folder), rounds=7)
    report(f"{name}: {benchmark.stats['median']:.2f} s (limit {limit})")
    assert "compiling" not in result.stderr and benchmark.stats["median"] < limit
