import numpy as np
import pytest
from fastpqnd.kernels.numerics.qam import count_errors

import fastpqnd as fp
from tests.support import complex_normal
from tests.twins.qam import constellation, nearest_bits

pytestmark = pytest.mark.parametrize("order", [4, 16, 64, 256, 1024, 4096])


def test_modulation_matches_the_twin(order):
    labels, points = constellation(order)
    np.testing.assert_allclose(fp.modulate(labels.ravel(), order), points, atol=1e-14)


def test_nearest_neighbours_differ_in_one_bit(order):
    side = int(order**0.5)
    axis = np.arange(1 - side, side, 2) * np.sqrt(1.5 / (order - 1))
    bits = fp.demodulate(axis[:, None] + 1j * axis, order).reshape(side, side, -1)
    assert len(np.unique(bits.reshape(order, -1), axis=0)) == order
    for direction in 0, 1:
        assert (abs(np.diff(bits, axis=direction)).sum(axis=-1) == 1).all()


def test_demodulation_matches_an_exhaustive_search(order, dtype, rng):
    symbols = complex_normal(rng, 3, 101, dtype=dtype)
    expected = nearest_bits(symbols, order).reshape(3, -1)
    np.testing.assert_array_equal(fp.demodulate(symbols, order), expected)


def test_huge_symbols_go_to_the_corners(order, dtype):
    corners = np.array([1 + 1j, -1 + 1j], dtype)
    huge = corners * np.finfo(dtype).max
    np.testing.assert_array_equal(
        fp.demodulate(huge, order), nearest_bits(2 * corners, order).ravel()
    )


def test_error_counts_match_the_twin(order, dtype, rng):
    sent = rng.choice(constellation(order)[1], (3, 37)).astype(dtype)
    estimate = sent + complex_normal(rng, 3, 37, dtype=dtype) * (2 / order**0.5)
    wrong = nearest_bits(estimate, order) != nearest_bits(sent, order)
    bit_errors, symbol_errors, energy = count_errors(estimate, sent, int(order**0.5))
    assert (bit_errors, symbol_errors) == (wrong.sum(), wrong.any(axis=-1).sum())
    assert bit_errors > symbol_errors > 0
    assert energy == pytest.approx(np.sum(abs(estimate - sent) ** 2), rel=1e-5)
