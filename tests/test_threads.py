"""Each scenario gets a process of its own, since its failure would be an abort."""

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
