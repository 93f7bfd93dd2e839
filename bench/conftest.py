import os

import pytest

_VERDICTS = []


@pytest.fixture
def one_core():
    if not hasattr(os, "sched_setaffinity"):
        pytest.skip("this system cannot pin a process to one core")
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    yield
    os.sched_setaffinity(0, allowed)


@pytest.fixture
def report():
    """Add a line to the summary at the end of the run."""
    return _VERDICTS.append


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("against the targets")
    for line in _VERDICTS:
        terminalreporter.line(line)
