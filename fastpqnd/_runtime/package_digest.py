"""A digest of the package's source, which is the same for a checkout and for its wheel."""

import functools
import hashlib
import os
from collections.abc import Iterator

from .. import kernels

_PACKAGE = os.path.dirname(os.path.dirname(__file__))  # noqa: PTH120 (pathlib is slow to walk)


def _modules(folder: str, prefix: str) -> Iterator[tuple[str, str]]:
    """Names and paths. What editors and notebooks leave behind has no module's name."""
    with os.scandir(folder) as entries:
        for entry in entries:
            if entry.name.endswith(".py") and entry.name[:-3].isidentifier():
                yield prefix + entry.name, entry.path
            elif entry.name.isidentifier() and entry.name != "__pycache__" and entry.is_dir():
                yield from _modules(entry.path, f"{prefix}{entry.name}/")


def digest_files() -> str:
    digest = hashlib.sha256()
    modules = dict([*_modules(_PACKAGE, ""), *_modules(kernels.__path__[0], "kernels/")])
    for name, path in sorted(modules.items()):
        with open(path, "rb", buffering=0) as file:  # noqa: PTH123
            digest.update(name.encode() + b"\0" + file.read().replace(b"\r", b"") + b"\0")
    return digest.hexdigest()[:12]


# The files may be replaced while a process runs, and it then still runs what it has imported.
AT_IMPORT = digest_files()


@functools.cache
def is_running(digest: str) -> bool:
    """Whether this process runs that source, in the modules that it has yet to import too."""
    return digest == AT_IMPORT == digest_files()
