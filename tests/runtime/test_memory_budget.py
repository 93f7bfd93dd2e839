import pytest

from fastpqnd import InputError
from fastpqnd._runtime import memory_budget

GIB = 2**30


def test_workers_shrink_to_fit_and_one_that_does_not_fit_is_refused(monkeypatch):
    monkeypatch.setattr(memory_budget, "available_bytes", lambda: 10 * GIB)
    fitting = [memory_budget.require_memory(size * GIB, "n", 1, "", copies=6) for size in (1, 2, 9)]
    assert fitting == [6, 4, 1]
    with pytest.raises(
        InputError, match="n=1: needs 11 GiB of memory, but 10 GiB is available; go"
    ):
        memory_budget.require_memory(11 * GIB, "n", 1, "go")
