import numpy as np
import pyfftw
import pytest
from fastpqnd.kernels.compiler.jit import kernel
from fastpqnd.kernels.numerics.fft import BLOCK, transform

from fastpqnd._runtime.fftw_plans import plans_for
from tests.kernels.support import as_scratch
from tests.support import complex_normal, run_python, tolerance


@kernel
def run_plan(execute, plan, source, target):
    transform(execute, plan, source, target)


@pytest.mark.parametrize("length", [1, 2, 7, 31, 32, 257, 1009, 1200])
def test_transforms_match_the_dft_matrix_and_spare_source_and_padding(length, dtype, rng):
    plans, rows = plans_for(length, dtype), complex_normal(rng, BLOCK, length, dtype=dtype)
    turns = np.outer(np.arange(length), np.arange(length)) % length / length
    for plan, sign in (plans.forward, -1), (plans.inverse, 1):
        source, target = as_scratch(rows), as_scratch(0 * rows)
        run_plan(plans.execute, plan, source, target)
        expected = rows @ np.exp(sign * 2j * np.pi * turns)
        np.testing.assert_allclose(target[:, :length], expected, atol=tolerance(dtype), rtol=0)
        np.testing.assert_array_equal(source[:, :length], rows)
        assert not target[:, length:].any()


def test_plans_neither_follow_nor_disturb_the_programs_own_wisdom():
    code = """
import hashlib, sys, pyfftw, fastpqnd as fp
if sys.argv[1] == "wise":
    for way in "FFTW_FORWARD", "FFTW_BACKWARD":
        arrays = pyfftw.zeros_aligned((2, 1024), "complex64")
        pyfftw.FFTW(*arrays, direction=way, flags=["FFTW_PATIENT"])
before = [sorted(text.splitlines()) for text in pyfftw.export_wisdom()]
print(hashlib.sha256(fp.Link(antennas=4, subcarriers=1024).draw().response).hexdigest())
assert before == [sorted(text.splitlines()) for text in pyfftw.export_wisdom()]
"""
    assert run_python("-c", code, "wise").stdout == run_python("-c", code, "naive").stdout


def test_an_unknown_pyfftw_is_refused_before_its_layout_is_read(monkeypatch):
    monkeypatch.setattr(pyfftw, "__version__", "0.16.0")
    with pytest.raises(ImportError, match=r"pyFFTW 0\.16\.0.*pip install"):
        plans_for(9973, np.dtype(np.complex64))
