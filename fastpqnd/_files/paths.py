"""Writing output files: checked before a run, and never left half written."""

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._errors import InputError

FIGURE_SUFFIXES = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg", ".tif", ".tiff")


def _beside(path: Path) -> Path:
    return path.with_name(f".{uuid.uuid4().hex[:12]}{path.suffix}")


def read_bytes(argument: str, value: Any) -> bytes:
    if not isinstance(value, str | os.PathLike):
        raise InputError(argument, value, "give the path of a file")
    try:
        return Path(value).expanduser().read_bytes()
    except (OSError, RuntimeError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(argument, os.fspath(value), f"{reason}; check the path") from None


def check_writable(argument: str, value: Any) -> Path:
    """Return the real path, having made and removed a file beside it."""
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise InputError(argument, value, "give the path of a file")
    given = os.fspath(value)
    try:
        path = Path(given).expanduser().resolve()
        if given.startswith("-"):
            problem = "it looks like an option; give the path of a file"
        elif not path.parent.is_dir():
            problem = "its folder does not exist; create it, or choose another path"
        elif given.endswith(("/", os.sep)) or (path.exists() and not path.is_file()):
            problem = "it is a folder or a device; give the path of a file"
        elif path.exists() and not os.access(path, os.W_OK):
            problem = "the file is read-only; make it writable, or choose another path"
        else:
            probe = _beside(path)
            probe.touch()
            probe.unlink()
            return path
    except (OSError, RuntimeError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        problem = f"it cannot be written ({reason}); choose another path"
    raise InputError(argument, given, problem)


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a path to write to, which takes the place of `path` only if the writing succeeds."""
    draft = _beside(path)
    try:
        yield draft
        with contextlib.suppress(FileNotFoundError):
            shutil.copymode(path, draft)
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        draft.unlink(missing_ok=True)
