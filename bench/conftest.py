import contextlib
import os
from pathlib import Path

import psutil
import pytest

_VERDICTS = []


def pytest_addoption(parser):
    parser.addoption("--results", type=Path, help="the folder to save tables and plots in")


@pytest.fixture
def results(request, tmp_path):
    folder = request.config.getoption("--results") or tmp_path
    folder.mkdir(parents=True, exist_ok=True)
    return folder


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


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("against the targets")
    for line in _VERDICTS:
        terminalreporter.line(line)
