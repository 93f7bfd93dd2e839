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


@pytest.mark.parametrize(("detectors", "most"), [(["pqnd"], 45), (DETECTORS.names, 180)])
def test_first_compile(benchmark, judge, tmp_path, detectors, most):
    command = f"sweep --subcarriers 32 --max-frames 2 --detector {','.join(detectors)}"
    assert "compiling" in benchmark.pedantic(run, (command, tmp_path)).stderr
    what = f"first sweep, compiling {len(detectors)} detectors: seconds"
    judge(what, benchmark.stats["median"], most=most)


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
