"""A child that is forked while another thread is in the middle of something of ours."""

import os

import pytest

from tests.support import SMALL, run_python

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="it needs fork")

SETUP = f"""
import multiprocessing, os, signal, sys, threading, time
import fastpqnd as fp

def work(**more):
    return fp.sweep(**{SMALL} | dict(max_frames=2, threads=1) | more).bit_errors[0]

def in_child(action):
    if (pid := os.fork()) == 0:
        signal.alarm(40)
        os._exit(0 if action() else 1)
    return os.waitpid(pid, 0)[1] == 0

inside, may_leave = threading.Event(), threading.Event()

def linger(seconds=None):
    if not inside.is_set():
        inside.set()
        may_leave.wait(seconds)

def fork_during(background, action):
    inside.clear(), may_leave.clear()
    thread = threading.Thread(target=background)
    thread.start()
    inside.wait()
    print(in_child(action))
    may_leave.set()
    thread.join()

def lingering(function, seconds=None):
    return lambda *arguments: (linger(seconds), function(*arguments))[1]
"""


def test_no_lock_that_another_thread_holds_hangs_the_child():
    code = """
class SlowImport:
    def find_spec(self, name, *_):
        if name == "fastpqnd.kernels.detectors.pqnd":
            importlib._bootstrap._imp.release_lock()  # finders run under the global one
            linger(0.3)
            importlib._bootstrap._imp.acquire_lock()

import importlib
sys.meta_path.insert(0, SlowImport())
fork_during(work, lambda: work() >= 0)

from fastpqnd._results import record
from fastpqnd._runtime import fftw_plans
from fastpqnd._sweeps import task_runner
from fastpqnd.kernels.compiler.jit import Entry
from threadpoolctl import threadpool_info, threadpool_limits

Entry._compile = lingering(Entry._compile, 0.3)
fork_during(lambda: work(detector="zf"), lambda: work(detector="zf") >= 0)

fftw_plans._plan = lingering(fftw_plans._plan, 0.3)
fork_during(lambda: work(subcarriers=20), lambda: work(subcarriers=24) >= 0)

record.derive = lingering(record.derive)
fork_during(work, lambda: work() >= 0)

def blas_threads():
    return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]

expected = work(detector="newton")
threadpool_limits(2, "blas")
before, task_runner.run_driver = blas_threads(), lingering(task_runner.run_driver)
fork_during(
    lambda: work(detector="newton"),
    lambda: blas_threads() == before and work(detector="newton") == expected,
)
"""
    assert run_python("-c", SETUP + code).stdout.split() == ["True"] * 5


def test_a_detectors_child_keeps_neither_the_files_lock_nor_the_deferred_signals(tmp_path):
    code = f"""
children = []

def forking(*frame):
    ready = multiprocessing.get_context("fork").Event()
    sleep = lambda: (ready.set(), time.sleep(100))
    children.append(multiprocessing.get_context("fork").Process(target=sleep, daemon=True))
    children[-1].start()
    ready.wait()
    raise KeyboardInterrupt

path = {str(tmp_path / "ber.csv")!r}
try:
    work(output=path)
    try:
        work(detector=fp.Custom(forking, version="v1"), output=path)
    except KeyboardInterrupt:
        work(output=path)
    children[0].terminate()
    children[0].join(30)
    print(children[0].exitcode)
finally:
    children[0].kill()
"""
    assert run_python("-c", SETUP + code).stdout == "-15\n"
