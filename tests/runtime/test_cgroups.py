import pytest

from fastpqnd._runtime import cgroups, memory_budget, threads


@pytest.fixture
def lay_out(monkeypatch, tmp_path):
    def lay_out(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(cgroups, "_ROOT", tmp_path)
    monkeypatch.setattr(cgroups, "_OWN_GROUPS", tmp_path / "own")
    threads._cpu_quota.cache_clear()
    yield lay_out
    threads._cpu_quota.cache_clear()


@pytest.mark.parametrize(
    ("line", "limited", "unlimited"),
    [
        ("0::/job/step", "job/memory.max", "job/step/memory.max"),
        ("4:memory:/job", "memory/job/memory.limit_in_bytes", "memory/memory.limit_in_bytes"),
    ],
)
def test_a_memory_limit_on_any_ancestor_counts(lay_out, line, limited, unlimited):
    lay_out({"own": f"2:cpu:/other\n{line}", limited: 1000, unlimited: "max"})
    assert memory_budget.available_bytes() == 0
    lay_out({limited: "max"})
    assert memory_budget.available_bytes() > 0


V2 = {"own": "0::/job/step", "job/memory.max": 400, "job/memory.current": 390}
V1 = {"own": "4:memory:/", "memory/memory.limit_in_bytes": 400, "memory/memory.usage_in_bytes": 390}


@pytest.mark.parametrize(
    ("files", "available"),
    [
        (V2, 10),
        (V2 | {"job/memory.stat": "file 300\nshmem 200\nactive_file 30\ninactive_file 70"}, 110),
        (V2 | {"job/memory.high": 395}, 5),
        (V2 | {"job/memory.max": "max", "job/memory.high": 300}, 0),
        (V2 | {"job/step/memory.max": 100, "job/step/memory.current": 97}, 3),
        (V1 | {"memory/memory.stat": "inactive_file 1\ntotal_inactive_file 70"}, 80),
    ],
)
def test_what_the_rest_of_the_job_holds_is_not_free_unless_it_is_cache(lay_out, files, available):
    lay_out(files)
    assert memory_budget.available_bytes() == available


@pytest.mark.parametrize(
    "files",
    [
        {"own": "0::/job/step", "job/cpu.max": "40000 100000", "job/step/cpu.max": "max 100000"},
        {
            "own": "3:cpu,cpuacct:/job",
            "cpu/job/cpu.cfs_quota_us": 20000,
            "cpu/job/cpu.cfs_period_us": 50000,
            "cpu/cpu.cfs_quota_us": -1,
            "cpu/cpu.cfs_period_us": 100000,
        },
    ],
    ids=["v2", "v1"],
)
def test_a_cpu_quota_caps_the_threads(lay_out, files):
    lay_out(files)
    assert cgroups.cpu_limits() == [0.4]
    assert threads.usable_threads(None) == threads.usable_threads(8) == 1


def test_a_system_without_cgroups_has_no_limits(lay_out):
    assert cgroups.cpu_limits() == list(cgroups.memory_headrooms(0)) == []
