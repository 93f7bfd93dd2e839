"""The limits that a container or a batch scheduler has set, in cgroup v2 or v1."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

_ROOT = Path("/sys/fs/cgroup")
_OWN_GROUPS = Path("/proc/self/cgroup")


def _folders(controller: str) -> Iterator[Path]:
    """This process's groups and their ancestors, any of which may hold a limit."""
    with contextlib.suppress(OSError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, own = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = Path(own.lstrip("/"))
                mount = _ROOT / controller if controllers else _ROOT
                yield from (mount / folder for folder in (group, *group.parents))


def _read(controller: str, *alternatives: list[str]) -> Iterator[list[int]]:
    """The numbers in each set of files that exists and states a limit."""
    for folder in _folders(controller):
        for names in alternatives:
            with contextlib.suppress(OSError, ValueError):  # absent, or "max"
                yield [int(word) for name in names for word in (folder / name).read_text().split()]


def memory_limits() -> list[int]:
    return [limit for (limit,) in _read("memory", ["memory.max"], ["memory.limit_in_bytes"])]


def cpu_limits() -> list[float]:
    """Quotas of CPU time, in cores."""
    pairs = _read("cpu", ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])
    return [quota / period for quota, period in pairs if quota > 0]
