import numpy as np
import pytest

import fastpqnd as fp


def test_bits_of_any_type_round_trip_in_any_batch_shape(rng):
    bits = rng.integers(0, 2, (2, 3, 30))
    for given in (
        bits,
        bits.astype(bool),
        bits.astype(float),
        np.asfortranarray(bits),
        bits.tolist(),
    ):
        symbols = fp.modulate(given, "64-QAM")
        assert symbols.shape == (2, 3, 5)
        np.testing.assert_array_equal(fp.demodulate(symbols, "64qam"), bits)


def test_the_normal_functions_keep_shape_and_order(rng):
    u = rng.normal(size=(3, 5))
    np.testing.assert_array_equal(fp.log_cdf(u.T), fp.log_cdf(u.ravel()).reshape(3, 5).T)
    assert [part.shape for part in fp.phi_psi(u[:, ::2])] == [(3, 3)] * 2
    assert fp.log_cdf(0) == pytest.approx(np.log(0.5)) and np.ndim(fp.log_cdf(0)) == 0


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (fp.modulate, ([0, 1, 1], "16qam"), r"bits=.*\(3,\).*multiple of 4"),
        (fp.modulate, ([0, 2], "qpsk"), r"bits\[1\]=2: use 0 or 1"),
        (fp.modulate, ([], "qpsk"), r"bits=.*empty"),
        (fp.modulate, ([0, 1], "8qam"), r"not a square QAM"),
        (fp.demodulate, ([1, np.nan], "qpsk"), r"symbols\[1\]=\(nan"),
        (fp.quantize, ([[np.inf]],), r"samples\[0, 0\]=\(inf"),
        (fp.quantize, (np.ones((2, 3)), np.ones(3)), r"thresholds=.*\(3,\).*shape \(2,\)"),
        (fp.quantize, (np.ones(3), np.ones(3)), r"samples=.*antennas, samples"),
        (fp.quantize, (np.ones((1, 1), "f4"), [1e300]), r"thresholds=.*too large for complex64"),
        (fp.log_cdf, (np.nan,), r"u=nan"),
        (fp.phi_psi, ([1j],), r"u=.*real numbers"),
    ],
)
def test_bad_input_is_named_before_any_kernel(no_kernels, function, arguments, message):
    with pytest.raises(fp.InputError, match=message):
        function(*arguments)
