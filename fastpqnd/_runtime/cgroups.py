"""The limits that a container or a batch scheduler has set, in cgroup v2 or v1."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

_ROOT = Path("/sys/fs/cgroup")
_OWN_GROUPS = Path("/proc/self/cgroup")
# Beyond `memory.high` a group is not killed, but slowed almost to a halt.
_MEMORY_LIMITS = ("memory.max", "memory.high", "memory.limit_in_bytes")
_MEMORY_USES = ("memory.current", "memory.usage_in_bytes")
_RECLAIMABLE = ("inactive_file", "active_file", "slab_reclaimable")


def _folders(controller: str) -> Iterator[Path]:
    """This process's groups and their ancestors, any of which may hold a limit."""
    with contextlib.suppress(OSError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, own = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = Path(own.lstrip("/"))
                mount = _ROOT / controller if controllers else _ROOT
                yield from (mount / folder for folder in (group, *group.parents))


def _read(folder: Path, *alternatives: tuple[str, ...]) -> Iterator[list[int]]:
    """The numbers in each set of files that exists and holds nothing else."""
    for names in alternatives:
        with contextlib.suppress(OSError, ValueError):  # absent, or "max"
            yield [int(word) for name in names for word in (folder / name).read_text().split()]


def _reclaimable_bytes(folder: Path) -> int:
    """Cached files, which the system drops before it lets a group run out. Not tmpfs."""
    with contextlib.suppress(OSError, ValueError):
        stats = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
        prefix = "total_" if "total_inactive_file" in stats else ""  # v1, with the subgroups
        return sum(int(stats.get(prefix + name, 0)) for name in _RECLAIMABLE)
    return 0


def memory_headrooms(own_bytes: int) -> Iterator[int]:
    """What each limit leaves, given that all of a group's processes count against it."""
    for folder in _folders("memory"):
        if limits := [limit for (limit,) in _read(folder, *zip(_MEMORY_LIMITS))]:
            used = max((used for (used,) in _read(folder, *zip(_MEMORY_USES))), default=None)
            yield min(limits) - (own_bytes if used is None else used - _reclaimable_bytes(folder))


def cpu_limits() -> list[float]:
    """Quotas of CPU time, in cores."""
    files = ("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us")
    pairs = (pair for folder in _folders("cpu") for pair in _read(folder, *files))
    return [quota / period for quota, period in pairs if quota > 0]
