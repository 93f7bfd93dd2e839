import numpy as np
import pytest

import fastpqnd as fp
from tests.twins.normal import exact

GRID = np.concatenate(
    [
        -np.logspace(-12, 8, 500),
        np.linspace(-12, 40, 1301),
        np.linspace(37, 38.7, 60),  # where float64 underflows
        np.logspace(-12, 0, 50),
        [0.0, -0.0],
    ]
)


@pytest.mark.parametrize(
    ("real", "relative", "absolute"),
    [(np.float64, 1e-10, 1e-10 * np.finfo(float).tiny), (np.float32, 1e-4, 1e-7)],
)
def test_log_cdf_phi_and_psi_match_mpmath(real, relative, absolute):
    u = GRID.astype(real)
    expected = np.array([exact(value) for value in u]).T
    for got, want in zip([fp.log_cdf(u), *fp.phi_psi(u)], expected, strict=True):
        assert got.dtype == real
        assert (abs(got - want) <= np.maximum(relative * abs(want), absolute)).all()


@pytest.mark.parametrize("real", [np.float32, np.float64])
def test_phi_and_psi_keep_their_ranges_over_every_magnitude(real):
    limits = np.finfo(real)
    magnitudes = np.logspace(np.log10(limits.tiny), np.log10(limits.max) - 0.01, 20_000)
    u = np.concatenate([-magnitudes, magnitudes]).astype(real)
    phi, psi = fp.phi_psi(u)
    assert (np.isfinite(phi) & (phi >= 0) & (psi >= -1) & (psi <= 0)).all()
    np.testing.assert_allclose(phi[u < -1e6], -u[u < -1e6], rtol=1e-6)
    np.testing.assert_allclose(psi[u < -1e6], -1, rtol=1e-6)
    assert (fp.log_cdf(u) <= 0).all()
