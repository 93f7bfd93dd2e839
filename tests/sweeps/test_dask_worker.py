"""A worker's checks of its own code and memory."""

import os
import shutil
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import psutil
import pytest
from distributed import LocalCluster

import fastpqnd as fp
from fastpqnd._runtime.memory_budget import require_memory
from fastpqnd._runtime.package_digest import AT_IMPORT
from fastpqnd._sweeps import dask_worker
from fastpqnd._sweeps.task_runner import Task
from tests.support import ROOT, SMALL, run_python
from tests.sweeps.clusters import LOOPBACK, ON_A_CLUSTER

pytestmark = ON_A_CLUSTER


@pytest.fixture
def package(tmp_path):
    """A copy, laid out as a wheel lays it out."""
    caches = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "fastpqnd", tmp_path / "fastpqnd", ignore=caches)
    shutil.copytree(ROOT / "kernels", tmp_path / "fastpqnd" / "kernels", ignore=caches)
    return tmp_path / "fastpqnd"


def test_the_digest_ignores_the_layout_and_litter_but_not_an_update_under_a_live_process(package):
    (package / "._errors.py").write_text("litter")
    errors = package / "_errors.py"
    errors.write_bytes(errors.read_bytes().replace(b"\n", b"\r\n"))
    script = f"""
import fastpqnd
from fastpqnd._runtime.package_digest import AT_IMPORT, is_running
assert fastpqnd.__path__ == [{str(package)!r}] and AT_IMPORT == {AT_IMPORT!r}
open({str(errors)!r}, "a").write("# newer")
assert not is_running(AT_IMPORT)
"""
    run_python("-c", script, cwd=package.parent)


def test_a_worker_with_other_python_files_ends_the_sweep_before_it_unpickles(package, tmp_path):
    class Telltale:
        def __call__(self, *frame):
            return frame[1][0]

        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "unpickled"),)

    with (package / "_link" / "quantizers.py").open("a") as file:
        file.write("# edited\n")
    with LocalCluster(n_workers=0, **LOOPBACK) as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--no-nanny", "--no-dashboard", "--host=127.0.0.1", "--nthreads=1"]
        detector = fp.Custom(Telltale(), label="telltale", version="v1")
        with subprocess.Popen(command, cwd=package.parent) as worker:
            try:
                with pytest.raises(ImportError, match="another version of fastpqnd"):
                    fp.sweep(**SMALL, detector=detector, client=cluster.scheduler_address)
            finally:
                worker.kill()
    assert not (tmp_path / "unpickled").exists()


@pytest.mark.parametrize(("mebibytes", "side_by_side"), [(100, True), (500, False)])
def test_tasks_that_do_not_fit_side_by_side_take_turns(monkeypatch, mebibytes, side_by_side):
    def run(_):
        with turns.admitted(simulation, Task((), 0, 1)):
            running.append(1)
            together.wait() if side_by_side else time.sleep(0.1)
            peak = len(running)
            running.pop()
        return peak

    limit = psutil.Process().memory_info().rss + 800 * 2**20
    monkeypatch.setattr(dask_worker, "_worker_size", lambda: (limit, 2))
    simulation = SimpleNamespace(layout=lambda *_: require_memory(mebibytes * 2**20, "n", 1, ""))
    turns, running, together = dask_worker._Turns(), [], threading.Barrier(2, timeout=60)
    with ThreadPoolExecutor(2) as pool:
        assert max(pool.map(run, range(2))) == 1 + side_by_side
