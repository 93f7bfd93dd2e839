import numpy as np
import pytest
from fastpqnd.kernels.detectors.ascent import AscentSettings, begin, update_gradient
from fastpqnd.kernels.detectors.newton import curvature_matrix
from fastpqnd.kernels.parallel.threads_per_frame import ALONE
from fastpqnd.kernels.passes.frame import Output

import fastpqnd as fp
from tests.kernels.support import as_frame
from tests.support import over_the_air


@pytest.mark.parametrize("shape", [(7, 2, 5), (4, 1, 6)])
def test_gradient_and_hessian_match_finite_differences_of_the_log_likelihood(shape, rng):
    (received, response, noise_var, _, thresholds), _ = over_the_air(rng, shape, 16, 0.2)
    frame = as_frame(received, response, noise_var, thresholds, "16qam", fp.Newton().calls())
    iterates = np.empty((2, *shape[1:]), complex)
    out = Output(iterates, np.empty((0, 0)))
    settings = np.array(AscentSettings(1, 1.0, noise_var, True, True, noise_var))
    ascent = begin(frame, ALONE, settings, out)
    update_gradient(frame, ascent)
    gradient = ascent.gradient[:, : shape[2]].ravel().view(float) * np.sqrt(
        2 / noise_var / shape[2]
    )
    hessian = -2 / noise_var * curvature_matrix(frame, response, ascent)

    def at(offset):
        x = iterates[0] + offset.view(complex).reshape(shape[1:])
        return fp.log_likelihood(x, received, response, noise_var, thresholds)

    h = 1e-4
    nudges = h * np.eye(gradient.size)
    slopes = [(at(a) - at(-a)) / (2 * h) for a in nudges]
    bends = [
        [(at(a + b) - at(a - b) - at(b - a) + at(-a - b)) / (4 * h * h) for b in nudges]
        for a in nudges
    ]
    np.testing.assert_allclose(gradient, slopes, atol=1e-6 * abs(gradient).max())
    np.testing.assert_allclose(hessian, bends, atol=1e-6 * abs(hessian).max())


def test_unconstrained_newton_stays_finite_where_the_signs_are_separable(precision):
    unconstrained = fp.Newton(iterations=60, box_projection=False, damping_snr_db=100)
    link = {"antennas": [2, 8], "subcarriers": 8, "snr_db": [30, 100]}
    table = fp.sweep(**link, detector=unconstrained, max_frames=20, precision=precision)
    assert np.isfinite(table.evm_db).all()


def test_a_hessian_too_large_to_hold_is_refused(no_kernels):
    received, response = np.full((2, 2**18), 1 + 1j), np.ones((2, 2, 2**18), np.complex64)
    with pytest.raises(fp.InputError, match=r"needs 16 TiB of memory.*subcarriers with newton"):
        fp.detect(received, response, 0.1, "qpsk", detector="newton")
