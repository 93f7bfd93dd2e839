"""Users' own modules, of which a cluster's worker may have another copy than the client."""

import contextlib
import site
import sys
import sysconfig
import zlib
from collections.abc import Iterator
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

LIBRARY_FOLDERS = (
    sysconfig.get_path("stdlib"),
    *site.getsitepackages(),
    site.getusersitepackages(),
)
# By name: a module's spec, which a reload replaces, and the digest of the source that it ran.
_IMPORTED: dict[str, tuple[Any, int | None]] = {}


def _digest(spec: Any) -> int | None:
    path = str(getattr(spec, "origin", ""))
    if path.endswith(".py") and not path.startswith(LIBRARY_FOLDERS):
        with contextlib.suppress(OSError):
            return zlib.crc32(Path(path).read_bytes().replace(b"\r", b""))
    return None


def _spec_in_use(name: str) -> Any:
    return getattr(sys.modules.get(name), "__spec__", None)


@contextlib.contextmanager
def noting_imports() -> Iterator[None]:
    known = set(sys.modules)
    try:
        yield
    finally:
        for name in set(sys.modules) - known:
            spec = _spec_in_use(name)
            if name.partition(".")[0] != "fastpqnd" and (digest := _digest(spec)) is not None:
                _IMPORTED[name] = spec, digest


def noted_digests() -> dict[str, int]:
    """Of the users' modules that this process has imported under `noting_imports`."""
    for name, (spec, _) in list(_IMPORTED.items()):
        if (newer := _spec_in_use(name)) is not spec:
            _IMPORTED[name] = newer, _digest(newer)
    return {name: digest for name, (_, digest) in list(_IMPORTED.items()) if digest is not None}


def digest_here(name: str) -> int | None:
    """Of this machine's file for a module, if it has one. Nothing is imported to find it."""
    return _digest(_spec_in_use(name) or _find(name))


def _find(name: str) -> Any:
    if not (package := name.rpartition(".")[0]):
        return PathFinder.find_spec(name)
    parent = _spec_in_use(package) or _find(package)
    with contextlib.suppress(KeyError):  # namespace packages nest only once they are imported
        return PathFinder.find_spec(name, getattr(parent, "submodule_search_locations", None) or [])
    return None
