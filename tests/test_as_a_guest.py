"""The program around us: its global state, and a notebook's cells."""

import sys

import nbformat
from jupyter_client import KernelManager
from nbclient import NotebookClient

from tests.support import ROOT, SMALL, run_python


def test_a_sweep_leaves_no_global_state_changed(tmp_path):
    code = f"""
import gc, logging, multiprocessing, os, random, signal, sys, threading, warnings
import matplotlib, numba, numpy, pandas, pyfftw, scipy.linalg, threadpoolctl
import fastpqnd as fp

def state():
    return dict(
        start_method=multiprocessing.get_start_method(allow_none=True),
        threads=threading.enumerate(),
        signals=[signal.getsignal(each) for each in (signal.SIGINT, signal.SIGTERM)],
        environment=dict(os.environ),
        warnings=list(warnings.filters),
        logging=(logging.root.level, list(logging.root.handlers)),
        random=(random.getstate(), numpy.random.get_state()[1].tolist()),
        errors=numpy.geterr(),
        collection=gc.get_threshold(),
        wisdom=[sorted(each.splitlines()) for each in pyfftw.export_wisdom()],
        blas=[p["num_threads"] for p in threadpoolctl.threadpool_info() if p["user_api"] == "blas"],
        style=dict(dict.items(matplotlib.rcParams)),
    )

sys.stderr.isatty = lambda: True
before = state()
fp.sweep(**{SMALL}, detector=["pqnd", "newton"], max_frames=8, output={str(tmp_path / "a.csv")!r})
print([name for name, value in state().items() if value != before[name]])
multiprocessing.set_start_method("spawn")
"""
    assert run_python("-c", code, NUMBA_NUM_THREADS=2).stdout == "[]\n"


def test_a_notebook_shows_progress_and_each_figure_once(tmp_path, monkeypatch):
    cells = [
        "import time, fastpqnd as fp, matplotlib.pyplot as plt\n"
        "def slow(*frame):\n    time.sleep(0.1)\n    return frame[1][0]",
        f"table = fp.sweep(**{SMALL}, detector=slow, max_frames=15)",
        f"table = fp.sweep(**{SMALL}, detector=slow, max_frames=8, progress=False)",
        "fp.plot(table)",
        "figure = fp.plot(table)\nplt.title('mine');",
        "fp.plot(table, ax=plt.subplots()[1])",
    ]
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(each) for each in cells])
    manager = KernelManager()
    manager.kernel_spec.argv[0] = sys.executable
    client = NotebookClient(notebook, manager, resources={"metadata": {"path": ROOT}}, timeout=300)
    client.execute(cleanup_kc=True)
    _, shown, quiet, *plots = (cell.outputs for cell in notebook.cells)
    assert "%|" in "".join(each.text for each in shown) and not quiet
    assert [sum("image/png" in o.get("data", ()) for o in each) for each in plots] == [1, 1, 1]
