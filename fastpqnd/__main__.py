"""The process behind both `fastpqnd` and `python -m fastpqnd`."""

import gc
import sys
from types import ModuleType

from ._cli.main import main


def run() -> int:
    # Collecting while Numba and pandas import, and again at exit, is a third of a short run.
    gc.set_threshold(500_000)
    # This process needs none of pyFFTW's wrappers, which would import SciPy's FFTs and Dask.
    sys.modules.setdefault("pyfftw.interfaces", ModuleType("pyfftw.interfaces"))
    status = main()
    gc.freeze()
    return status


if __name__ == "__main__":
    raise SystemExit(run())
