"""A file that one process holds, and replaces whole or not at all.

The lock is the system's, on the file itself. So it ends with the process however that ends, and
there is no lock file to leave behind.
"""

import contextlib
import logging
import os
import shutil
import sys
import weakref
import zlib
from pathlib import Path
from typing import BinaryIO

from .._runtime.forks import after_fork

_OPEN: "weakref.WeakSet[LockedFile]" = weakref.WeakSet()


@after_fork
def _leave_locks_to_the_parent() -> None:
    """A child that outlived the sweep would otherwise keep the next one from its file."""
    for each in _OPEN:
        each.close()


def _try_lock(file: BinaryIO) -> bool:
    """Return False where the system has no locks; raise BlockingIOError if another has this one."""
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise
    except OSError:
        return False
    return True


class LockedFile:
    def __init__(self, path: Path) -> None:
        """Take the file, which is made if it is missing. Raise BlockingIOError if it is taken."""
        self._path = path
        # One name for all drafts, so that the next writer clears up after a killed one.
        self._draft = path.with_name(f".{zlib.crc32(os.fsencode(path.name)):08x}.draft")
        while True:
            with contextlib.ExitStack() as stack:
                file = stack.enter_context(path.open("a+b"))
                is_locked = _try_lock(file)
                # The last holder may have put a new file in its place meanwhile.
                if path.exists() and os.path.samestat(os.fstat(file.fileno()), path.stat()):
                    file.seek(0)
                    self.first_content = file.read()
                    self._held = stack.pop_all() if is_locked else contextlib.ExitStack()
                    break
        _OPEN.add(self)
        self._draft.unlink(missing_ok=True)
        if not is_locked:
            message = "fastpqnd: %s cannot be locked here, so start no second sweep on it."
            logging.getLogger("fastpqnd").warning(message, path)

    def replace(self, content: bytes) -> None:
        """The draft is locked before it takes the file's place, so the lock has no gap."""
        try:
            with contextlib.ExitStack() as stack:
                draft = stack.enter_context(self._draft.open("xb"))
                draft.write(content)
                draft.flush()
                os.fsync(draft.fileno())
                if not _try_lock(draft):
                    stack.close()  # Windows cannot rename an open file
                with contextlib.suppress(OSError):
                    shutil.copymode(self._path, self._draft)
                self._draft.replace(self._path)
                self._held.close()
                self._held = stack.pop_all()
        except OSError as error:
            raise OSError(error.errno, error.strerror or str(error), str(self._path)) from error
        finally:
            self._draft.unlink(missing_ok=True)

    def close(self) -> None:
        self._held.close()
