"""The operator from the taps, against whole-array formulas on the response."""

import numpy as np
import pytest
from fastpqnd.kernels.compiler.jit import kernel
from fastpqnd.kernels.drivers.given_frames import Jobs, ready_channel
from fastpqnd.kernels.parallel.threads_per_frame import ALONE
from fastpqnd.kernels.passes.antenna_groups import workspace
from fastpqnd.kernels.passes.antenna_passes import correlate, likelihood_slopes
from fastpqnd.kernels.passes.channel_operator import antenna_powers, weighted_gram
from scipy.special import erfcx

import fastpqnd as fp
from tests.kernels.support import as_frame, as_scratch
from tests.support import complex_normal, tolerance
from tests.twins.link import active_mask


@kernel
def _apply(frame, jobs, x, affine, gains, gradient, matched):
    ready_channel(frame, ALONE, jobs, np.intp(0), np.intp(-1))
    work = workspace(frame, ALONE)
    likelihood_slopes(frame, work, x, frame.noise_var, None, gradient)
    correlate(frame, work, affine, matched)
    return antenna_powers(frame, work), weighted_gram(frame, work, gains)


# (N, K, V, L, B): short tiles and blocks, primes, one tap, the longest overlap, and several groups.
@pytest.mark.parametrize(
    "sizes",
    [(37, 7, 101, 9, 32), (5, 1, 64, 1, 32), (141, 13, 300, 23, 80), (18, 6, 97, 17, 48)],
    ids=str,
)
def test_products_powers_and_gram_matrix_are_those_of_the_response(sizes, dtype, rng, in_blocks):
    n, k, v, length, block_length = sizes
    in_blocks(block_length)
    taps = complex_normal(rng, n, k, length, dtype=dtype) / length**0.5
    x, received = complex_normal(rng, k, v, dtype=dtype), fp.quantize(complex_normal(rng, n, v))
    gains, active = rng.uniform(0.5, 2, n), v - 11
    arguments = received, fp.Taps(taps), 1.0, None, "qpsk", fp.ZF().calls()
    frame = as_frame(*arguments, active_subcarriers=active)
    gradient, matched = as_scratch(x), as_scratch(np.r_[x, x])
    jobs = Jobs(np.zeros(1, int), np.ones(1, int), np.zeros(1, int), np.empty((1, 0)))
    affine = np.c_[gains, np.zeros(n, complex)]
    powers, gram = _apply(frame, jobs, as_scratch(x), affine, gains, gradient, matched)

    response = np.fft.fft(taps.astype(complex), v)
    y = np.ascontiguousarray(np.fft.ifft(np.einsum("nkv,kv->nv", response, x), norm="ortho"))
    u = np.sqrt(2) * received.view(float) * y.view(float)
    scores = (received.view(float) * np.sqrt(2 / np.pi) / erfcx(-u / np.sqrt(2))).view(complex)
    squares, lower = abs(response) ** 2, np.tril(np.ones((k, k), bool))

    def adjoint(samples):
        return np.einsum("nkv,nv->kv", response.conj(), np.fft.fft(samples))

    def assert_near(result, expected, error=tolerance(dtype)):  # noqa: B008
        np.testing.assert_allclose(result, expected, rtol=0, atol=error * abs(expected).max())

    assert_near(gradient, as_scratch(adjoint(scores)))
    assert_near(matched[:k], as_scratch(adjoint(received * gains[:, None])))
    assert_near(matched[k:], as_scratch(squares.sum(axis=0) * (1 + 1j)))
    assert_near(powers, (squares * active_mask(active, v)).sum(axis=(1, 2)) / v)
    exact = np.einsum("n,niv,njv->ijv", gains**2, response.conj(), response)
    assert_near(gram[lower.ravel(), :v], exact[lower], 1e-13)
