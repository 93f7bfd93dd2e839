import numpy as np
import pytest
from scipy.special import expit

import fastpqnd as fp
from tests.support import detect_frames, over_the_air
from tests.twins import ratios as twin
from tests.twins.detectors import DenseProblem


@pytest.mark.parametrize("detector", ["ep", "gamp", "lmmse", "pqnd", "zf"])
@pytest.mark.parametrize(("order", "active"), [(4, 27), (16, 20), (64, 27)])
def test_the_ratios_match_the_twin(detector, order, active, dtype, rng):
    (received, response, *rest), _ = over_the_air(rng, (40, 2, 27), order, 0.1, active)
    problem = DenseProblem(received, response, *rest, active)
    estimates = problem.run(detector)[:, problem.mask]
    is_own = hasattr(problem, "variances")
    variances = (problem.variances if is_own else 1 / (abs(response) ** 2).sum(0))[:, problem.mask]
    variances *= twin.fitted_scale(estimates, variances, order, least=float(is_own))
    got = fp.llr(received, response.astype(dtype), *rest, detector, active_subcarriers=active)
    np.testing.assert_allclose(got, twin.ratios(estimates, variances, order), rtol=4e-3, atol=0.01)


def overconfidence(link, detector, count):
    """Errors seen over errors predicted, among bits grouped by their predicted error rate."""
    frames = link.draw(count)
    ratios = detect_frames(frames, link.modulation, detector, fp.llr)
    predicted, edges = expit(-abs(ratios)), [1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 0.5]
    seen = np.histogram(predicted[(ratios < 0) != frames.bits], edges)[0]
    return seen / np.histogram(predicted, edges, weights=predicted.astype(float))[0]


@pytest.mark.parametrize("detector", ["ep", "gamp", "lmmse", "zf"])
def test_the_ratios_are_calibrated(detector):
    link = fp.Link(users=10, modulation="16qam", channel="lds", quantizer="ztq", snr_db=0)
    assert (abs(np.log(overconfidence(link, detector, 100))) < np.log(1.5)).all()


def test_adapting_cures_most_of_the_overconfidence_with_few_users():
    link = fp.Link(users=4, modulation="256qam", quantizer="prq", snr_db=30)
    assert overconfidence(link, "ep", 200).max() < 2.5
    assert overconfidence(link, "ep:adaptive=false", 200).max() > 3
