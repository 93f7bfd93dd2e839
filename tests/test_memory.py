import pytest

from fastpqnd import InputError, _memory

GIB = 2**30


@pytest.mark.parametrize(
    ("line", "limited", "unlimited"),
    [
        ("0::/job/step", "job/memory.max", "job/step/memory.max"),
        ("4:memory:/job", "memory/job/memory.limit_in_bytes", "memory/memory.limit_in_bytes"),
    ],
)
def test_a_cgroup_limit_on_any_ancestor_counts(monkeypatch, tmp_path, line, limited, unlimited):
    for name, text in ("own", f"2:cpu:/other\n{line}\n"), (limited, "1000\n"), (unlimited, "max\n"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(_memory, "_CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(_memory, "_OWN_CGROUPS", tmp_path / "own")
    assert _memory.available_bytes() == 0
    (tmp_path / limited).unlink()
    assert _memory.available_bytes() > 0


def test_workers_shrink_to_fit_and_one_that_does_not_fit_is_refused(monkeypatch):
    monkeypatch.setattr(_memory, "available_bytes", lambda: 10 * GIB)
    fitting = [_memory.require_memory(size * GIB, "n", 1, "", copies=6) for size in (1, 2, 9)]
    assert fitting == [6, 4, 1]
    with pytest.raises(
        InputError, match="n=1: needs 11 GiB of memory, but 10 GiB is available; go"
    ):
        _memory.require_memory(11 * GIB, "n", 1, "go")
