import numpy as np
import pytest
from fastpqnd.kernels.numerics.channel_products import add_adjoint, multiply
from fastpqnd.kernels.numerics.fft import BLOCK

from tests.kernels.support import as_scratch
from tests.support import complex_normal, tolerance


@pytest.fixture(params=[(8, 1, 16), (7, 3, 21), (5, 10, 3)], ids=str)
def response(request, rng, dtype):
    return complex_normal(rng, *request.param, dtype=dtype)


def assert_holds(rows, expected):
    """The scratch holds the expected values, and its padding is still zero."""
    padded = as_scratch(expected.astype(rows.dtype))
    np.testing.assert_allclose(rows[: len(padded)], padded, atol=tolerance(rows.dtype), rtol=0)


def test_the_product_overwrites_its_output(response, rng, dtype):
    _, users, subcarriers = response.shape
    x = complex_normal(rng, users, subcarriers, dtype=dtype)
    out = as_scratch(complex_normal(rng, BLOCK, subcarriers, dtype=dtype))
    multiply(response, BLOCK, as_scratch(x), out)
    assert_holds(out, np.einsum("nkv,kv->nv", response[BLOCK:], x))


def test_the_adjoint_accumulates(response, rng, dtype):
    antennas, users, subcarriers = response.shape
    spectra = complex_normal(rng, BLOCK, subcarriers, dtype=dtype)
    spectra[antennas - BLOCK :] = 0
    before = complex_normal(rng, users, subcarriers, dtype=dtype)
    out = as_scratch(before)
    add_adjoint(response, BLOCK, as_scratch(spectra), out, None)
    adjoint = np.einsum("nkv,nv->kv", response[BLOCK:].conj(), spectra[: antennas - BLOCK])
    assert_holds(out, before + adjoint)


def test_the_power_counts_each_antenna_once(response):
    out, power = as_scratch(0 * response[0]), as_scratch(0 * response[0])
    spectra = as_scratch(0 * response[:BLOCK, 0])
    for first in range(0, len(response), BLOCK):
        add_adjoint(response, first, spectra, out, power)
    assert_holds(power, (1 + 1j) * np.sum(abs(response) ** 2, axis=0))
