import matplotlib
import numpy as np
import pytest
from fastpqnd.kernels.compiler.jit import Entry

from fastpqnd._link.channel_form import ChannelForm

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
def in_blocks(monkeypatch):
    """Call it to have channels with taps go by blocks of a length, or with 0 stay dense."""

    def force(length):
        def choose(*shape_and_taps):
            return ChannelForm(*shape_and_taps, length if shape_and_taps[-1] else 0)

        for module in "_detectors.given_channel", "_link.draw_frames":
            monkeypatch.setattr(f"fastpqnd.{module}.choose_form", choose)

    return force


@pytest.fixture
def no_kernels(monkeypatch):
    """Fail the test if it so much as fetches a kernel."""
    monkeypatch.setattr(Entry, "__getitem__", lambda *_: pytest.fail("a kernel was reached"))
