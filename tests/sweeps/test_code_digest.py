import pytest

from fastpqnd._sweeps.code_digest import fingerprint, noting_state
from tests.support import run_python

SCRIPT = """
import dataclasses, functools, logging, numba, numpy as np, fastpqnd as fp
STEP, calls, log, OPTIONS = 0.5, 0, [], {"gain": 11, "runs": 0, "names": {"a", "b", "c"}}
class Config:
    bias = 12
@dataclasses.dataclass(slots=True)
class Slotted:
    level: int
@numba.njit
def jitted(x):
    return x + 13
def helper(x, weights):
    return x * STEP + weights.sum() + OPTIONS["gain"] + Config.bias + slotted.level
def make(gain):
    def inner(x):
        return gain * x
    return inner
class Base:
    def step(self, x):
        self.calls += 1
        return x + self._depth + 14
class Model(Base):
    def __init__(self, depth):
        self._depth, self.calls, self.logger = depth, 0, logging.getLogger("model")
    def __call__(self, x):
        return self.step(x)
scale, model, slotted, start = make(15), Model(16), Slotted(17), fp.PQND(iterations=18)
weighted = functools.partial(helper, weights=np.array([19.0]))
def detector(x, offset=20):
    global calls
    calls += 1
    OPTIONS["runs"] += 1
    log.append(x)
    x += start.iterations + jitted.py_func(x)
    return [model(scale(weighted(x))) + offset for _ in range(21)]
"""


def load(script):
    namespace = {"__name__": "study"}
    exec(script, namespace)
    return namespace["detector"]


@pytest.mark.parametrize("old", ["0.5", *map(str, range(11, 22))])
def test_the_digest_follows_every_number_that_the_detector_reads(old):
    assert fingerprint("a", load(SCRIPT.replace(old, "99"))) != fingerprint("a", load(SCRIPT))


def test_it_follows_code_but_not_comments():
    digest = fingerprint("a", load(SCRIPT))
    assert fingerprint("a", load(SCRIPT.replace("x * STEP", "x / STEP"))) != digest
    assert fingerprint("a", load(f"# A note\n\n{SCRIPT}")) == digest


def test_what_a_run_changes_is_left_out_and_settings_beside_it_are_not():
    detector = load(SCRIPT)
    digest = fingerprint("b", detector)
    with noting_state("b", detector):
        detector(1)
    assert fingerprint("b", detector) == digest
    detector.__globals__["OPTIONS"]["gain"] = 0
    assert fingerprint("b", detector) != digest


def test_it_is_the_same_in_every_process():
    imports = "from fastpqnd._sweeps.code_digest import *"
    code = f"{SCRIPT}\n{imports}\nprint(fingerprint('a', detector))"
    assert len({run_python("-c", code, PYTHONHASHSEED=seed).stdout for seed in (1, 2)}) == 1
