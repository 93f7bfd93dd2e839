import numpy as np
import pytest
from fastpqnd.kernels.compiler.jit import kernel
from fastpqnd.kernels.constellations.constellation import count_errors, denoise, near_points

import fastpqnd as fp
from fastpqnd._link.constellation import constellation_record
from fastpqnd._link.modulation import BITS_PER_SYMBOL
from tests.kernels.support import as_scratch
from tests.support import complex_normal, tolerance
from tests.twins.qam import constellation, nearest_bits, order_of, spacing
from tests.twins.rivals import posterior

pytestmark = pytest.mark.parametrize("name", BITS_PER_SYMBOL)


@pytest.fixture
def order(name):
    return order_of(name)


def test_modulation_matches_the_twin(name, order):
    labels, points = constellation(order)
    np.testing.assert_allclose(fp.modulate(labels.ravel(), name), points, atol=1e-14)


def test_nearest_neighbours_differ_in_one_bit(name, order):
    points = constellation(order)[1]
    bits = fp.demodulate(points[:, None], name)
    first, second = np.nonzero(np.isclose(abs(points - points[:, None]), spacing(order)))
    assert len(np.unique(bits, axis=0)) == len(points) <= len(first)
    assert ((bits[first] != bits[second]).sum(axis=1) == 1).all()


def test_demodulation_matches_an_exhaustive_search(name, order, dtype, rng):
    symbols = complex_normal(rng, 3, 101, dtype=dtype)
    expected = nearest_bits(symbols, order).reshape(3, -1)
    np.testing.assert_array_equal(fp.demodulate(symbols, name), expected)


def test_huge_symbols_go_to_the_corners(name, order, dtype):
    corners = np.array([1 + 1j, -1 + 1j], dtype)
    huge = corners * np.finfo(dtype).max
    expected = nearest_bits(2 * corners, order).ravel()
    np.testing.assert_array_equal(fp.demodulate(huge, name), expected)


def test_error_counts_match_the_twin(name, order, dtype, rng):
    sent = rng.choice(constellation(order)[1], (3, 37)).astype(dtype)
    estimate = sent + complex_normal(rng, 3, 37, dtype=dtype) * float(spacing(order))
    wrong = nearest_bits(estimate, order) != nearest_bits(sent, order)
    bit_errors, symbol_errors, energy = count_errors(constellation_record(name)[0], estimate, sent)
    assert (bit_errors, symbol_errors) == (wrong.sum(), wrong.any(axis=-1).sum())
    assert symbol_errors > 0
    assert energy == pytest.approx(np.sum(abs(estimate - sent) ** 2), rel=1e-5)


def test_the_posterior_matches_the_twin(name, order, dtype, rng):
    estimates = 1.5 * complex_normal(rng, 1, 64, dtype=dtype)
    variances = np.sort(10 ** rng.uniform(-3, 3, 64)) * spacing(order) ** 2
    means, spreads = as_scratch(estimates), as_scratch(variances[None].astype(dtype) * (1 + 1j))
    denoise(constellation_record(name)[0], as_scratch(estimates), spreads, means)
    expected = posterior(estimates[0], variances, order)
    got = means[0], spreads[0].real + spreads[0].imag
    np.testing.assert_allclose(got, expected, atol=tolerance(dtype))


@kernel
def _near(record, x, out):
    return out[: near_points(record[0], x, out)]


def test_no_near_point_is_left_out(name, order, rng):
    points = constellation(order)[1]
    for x in 2 * complex_normal(rng, 20):
        near = _near(constellation_record(name), x, np.empty(len(points), complex))
        assert len(set(near)) == len(near) and abs(near[:, None] - points).min(axis=1).max() < 1e-12
        wanted = points[abs(points - points[abs(points - x).argmin()]) < 2.01 * spacing(order)]
        assert abs(wanted[:, None] - near).min(axis=1).max() < 1e-12
