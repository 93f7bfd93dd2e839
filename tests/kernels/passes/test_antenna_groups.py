import itertools

import numpy as np
import pytest
from fastpqnd.kernels.numerics.fft import BLOCK
from fastpqnd.kernels.parallel.threads_per_frame import ALONE
from fastpqnd.kernels.passes.antenna_groups import count_groups, group_bounds, workspace
from fastpqnd.kernels.passes.antenna_passes import likelihood_slopes
from fastpqnd.kernels.passes.frame import Form, Frame, HeldChannel
from scipy.special import erfcx

import fastpqnd as fp
from tests.kernels.support import as_frame, as_scratch
from tests.support import over_the_air


@pytest.mark.parametrize("antennas", [1, 31, 32, 33, 65, 8191, 8193, 65536, 100_003])
@pytest.mark.parametrize(("tile", "size"), [(BLOCK, 32), (16, 64)])
def test_groups_cover_each_antenna_once_in_whole_tiles(antennas, tile, size):
    channel = HeldChannel(None, None, None, None, Form(tile, size, *[0] * 10))
    frame = Frame(np.empty((antennas, 0)), None, None, None, channel, 0.0, 0, 0)
    bounds = [group_bounds(frame, group) for group in range(count_groups(antennas, size))]
    assert bounds[0][0] == 0 and bounds[-1][1] == antennas
    assert all(stop == start for (_, stop), (start, _) in itertools.pairwise(bounds))
    assert all(start < stop and start % tile == 0 for start, stop in bounds)


@pytest.mark.parametrize("shape", [(70, 3, 530), (9001, 1, 5)])
def test_a_pass_over_many_groups_matches_whole_array_formulas(shape, rng):
    (received, response, noise_var, _, thresholds), x = over_the_air(rng, shape, 16, 0.3)
    y = np.fft.ifft(np.einsum("nkv,kv->nv", response, x), norm="ortho") - thresholds[:, None]
    u = np.sqrt(2 / noise_var) * received.view(float) * np.ascontiguousarray(y).view(float)
    phi = np.sqrt(2 / np.pi) / erfcx(-u / np.sqrt(2))
    spectra = np.fft.fft((received.view(float) * phi).view(complex))

    frame = as_frame(received, response, noise_var, thresholds, "16qam", fp.PQND().calls())
    work, gradient = workspace(frame, ALONE), as_scratch(x)
    gamma = likelihood_slopes(frame, work, as_scratch(x), noise_var, None, gradient)
    assert gamma == pytest.approx(-np.mean(phi * (u + phi)), rel=1e-11)
    expected = as_scratch(np.einsum("nkv,nv->kv", response.conj(), spectra))
    np.testing.assert_allclose(gradient, expected, atol=1e-8, rtol=0)
