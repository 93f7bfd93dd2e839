"""The process behind both `fastpqnd` and `python -m fastpqnd`."""

import contextlib
import gc
import os
import sys
from types import ModuleType

from ._cli.main import main
from ._cli.watchdog import start_watchdog
from ._runtime.abandonable import is_any_abandoned


def run() -> int:
    # Collecting while Numba and pandas import, and again at exit, is a third of a short run.
    gc.set_threshold(500_000)
    # This process needs none of pyFFTW's wrappers, which would import SciPy's FFTs and Dask.
    sys.modules.setdefault("pyfftw.interfaces", ModuleType("pyfftw.interfaces"))
    start_watchdog()
    status = main()
    if is_any_abandoned():  # an orderly exit would unload the libraries that it is running in
        with contextlib.suppress(OSError):
            sys.stdout.flush()
        os._exit(status)
    gc.freeze()
    return status


if __name__ == "__main__":
    raise SystemExit(run())
