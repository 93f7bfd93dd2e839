import contextlib
import math
import os
from pathlib import Path

import pandas as pd
import psutil
import pytest

from bench.release import BEFORE_SHARING, unpack

_VERDICTS = []
_TABLES = {}


def pytest_addoption(parser):
    parser.addoption("--results", type=Path, help="the folder to save tables and plots in")


@pytest.fixture
def results(request, tmp_path):
    folder = request.config.getoption("--results") or tmp_path
    folder.mkdir(parents=True, exist_ok=True)
    return folder


@pytest.fixture
def save_row(results):
    """Add a row to a table of this run, and save the table so far."""

    def save(name, row):
        (rows := _TABLES.setdefault(name, [])).append(row)
        pd.DataFrame(rows).to_csv(results / f"{name}.csv", index=False, float_format="%.4g")

    return save


@pytest.fixture(scope="session")
def old_source(tmp_path_factory):
    return unpack(BEFORE_SHARING, tmp_path_factory.mktemp("release"))


def _pin_every_thread(cores):
    for thread in psutil.Process().threads():
        with contextlib.suppress(ProcessLookupError):  # a sweep's thread may just have ended
            os.sched_setaffinity(thread.id, cores)


@pytest.fixture
def one_core():
    """JAX sizes its thread pool at first use, which must therefore come under this fixture."""
    if not hasattr(os, "sched_setaffinity"):
        pytest.skip("this system cannot pin a process to one core")
    allowed = os.sched_getaffinity(0)
    _pin_every_thread({min(allowed)})
    yield
    _pin_every_thread(allowed)


@pytest.fixture
def report():
    """Add a line to the summary at the end of the run."""
    return _VERDICTS.append


@pytest.fixture
def judge(report):
    """Print a figure beside its goal, and fail only beyond a limit.

    A goal is what we aim for. A limit lies about 25% beyond what a healthy build measures on the
    machine of docs/performance.md. Give it as `least` or as `most`.
    """

    def check(what, value, *, goal=None, least=-math.inf, most=math.inf):
        is_floor = least > -math.inf
        notes = [f"fails below {least:g}" if is_floor else f"fails above {most:g}"]
        if goal is not None:
            is_met = value >= goal if is_floor else value <= goal
            notes.insert(0, f"goal {goal:g}{'' if is_met else ', not met'}")
        report(f"{what}: {value:.3g} ({'; '.join(notes)})")
        assert least <= value <= most, what

    return check


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("figures and goals")
    for line in _VERDICTS:
        terminalreporter.line(line)
