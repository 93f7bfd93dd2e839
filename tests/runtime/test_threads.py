"""Each scenario gets a process of its own, since its failure would be an abort."""

import os

import pytest

from tests.support import SMALL, run_python

SETUP = f"""
import fastpqnd as fp
settings = {SMALL}

def work(seed, threads=2):
    link = settings | dict(subcarriers=16 + seed % 5)
    frames = fp.Link(**link).draw(200, seed)
    x = fp.detect(frames.received, frames.response, 0.1, "16qam", threads=threads)
    table = fp.sweep(**link, seed=seed, max_frames=300, target_errors=None, threads=threads)
    return x.tobytes(), table.bit_errors.tolist()
"""

TWO_THREADS = """
from concurrent.futures import ThreadPoolExecutor
with ThreadPoolExecutor(2) as pool:
    results = list(pool.map(work, range(30)))
print(results == [work(seed, threads=1) for seed in range(30)])
"""

FORK = """
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
{warm_up}
with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
    print(pool.submit(work, 0).result() == work(0))
"""

OWN_PARALLEL_CODE = """
import numba, numpy
numba.njit(parallel=True)(lambda x: x.sum())(numpy.ones(10**5))
"""

layers = pytest.mark.parametrize("layer", ["default", "workqueue"])


def run_scenario(code, layer):
    return run_python("-c", SETUP + code, NUMBA_THREADING_LAYER=layer, NUMBA_NUM_THREADS=2).stdout


@layers
def test_two_python_threads_at_once_get_right_answers(layer):
    assert run_scenario(TWO_THREADS, layer) == "True\n"


@layers
@pytest.mark.parametrize("warm_up", ["work(1)", OWN_PARALLEL_CODE], ids=["ours", "users"])
def test_a_child_forked_after_parallel_work_gets_right_answers(layer, warm_up):
    assert run_scenario(FORK.format(warm_up=warm_up), layer) == "True\n"


def test_the_callers_thread_count_is_left_as_it_was():
    code = "import numba; numba.set_num_threads(1); work(0); print(numba.get_num_threads())"
    assert run_scenario(code, "default") == "1\n"


SHARED_FRAMES = """
from fastpqnd._runtime import thread_plan
from fastpqnd._runtime import threads
threads._allowed_cores = lambda: 7
thread_plan._LEAST_PRODUCTS_PER_THREAD = 1
used, prepare = set(), threads.prepare_driver
threads.prepare_driver = lambda *arguments: used.add(arguments[2]) or prepare(*arguments)

def everything(threads, antennas, users, subcarriers, count):
    link = settings | dict(antennas=antennas, users=users, subcarriers=subcarriers, snr_db=-10)
    link["channel"] = "tdl-d" if users == 3 else "sds"
    link["csi"] = "estimated" if users == 6 else "perfect"
    frames = fp.Link(**link).draw(count, threads=threads)
    inputs = frames.received, frames.response, frames.noise_var
    detectors = ["pqnd", "zf", "ep", "lmmse"]
    x = [fp.detect(*inputs, "16qam", frames.thresholds, d, threads=threads) for d in detectors]
    if frames.taps is not None:
        x.append(fp.detect(inputs[0], fp.Taps(frames.taps), inputs[2], 16, threads=threads))
    score = fp.log_likelihood(x[0], *inputs, frames.thresholds, threads=threads)
    table = fp.sweep(**link, detector=detectors, max_frames=count, threads=threads)
    return [a.tobytes() for a in (*inputs[:2], *x, score, table.error_energy.to_numpy())]

for sizes in (301, 3, 50, 1), (70, 2, 16, 2), (8200, 1, 16, 1), (600, 16, 528, 1), (140, 6, 211, 1):
    alone = everything(1, *sizes)
    print(all(everything(threads, *sizes) == alone for threads in (2, 3, 7)))
print(sorted(map(tuple, used)))
"""


@layers
def test_no_bit_depends_on_how_many_threads_share_a_frame(layer):
    result = run_python(
        "-c", SETUP + SHARED_FRAMES, NUMBA_THREADING_LAYER=layer, NUMBA_NUM_THREADS=7
    )
    assert result.stdout == "True\n" * 5 + "[(1, 1), (1, 2), (1, 3), (1, 5), (1, 7), (2, 1)]\n"


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="it needs CPU affinity")
def test_affinity_set_after_the_import_is_respected():
    code = """
import os
from fastpqnd._runtime.threads import usable_threads
os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
print(usable_threads(None), usable_threads(2))
"""
    assert run_scenario(code, "default") == "1 1\n"
