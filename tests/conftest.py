import matplotlib
import numpy as np
import pytest
from fastpqnd.kernels.compiler.jit import Entry

matplotlib.use("agg")


@pytest.fixture
def rng():
    return np.random.default_rng(2306)


# Each precision stays in one test process, so that no kernel is compiled twice at once.
@pytest.fixture(
    params=[pytest.param(n, marks=pytest.mark.xdist_group(n)) for n in ("complex64", "complex128")]
)
def dtype(request):
    return np.dtype(request.param)


@pytest.fixture
def precision(dtype):
    return np.finfo(dtype).dtype.name


@pytest.fixture
def no_kernels(monkeypatch):
    """Fail the test if it so much as fetches a kernel."""
    monkeypatch.setattr(Entry, "__getitem__", lambda *_: pytest.fail("a kernel was reached"))
