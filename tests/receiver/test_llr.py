import numpy as np
import pytest
from scipy.special import expit

import fastpqnd as fp
from fastpqnd._detectors import DETECTORS
from tests.support import detect_frames, over_the_air, rescaling_gain
from tests.twins import ratios as twin
from tests.twins.detectors import DenseProblem


@pytest.mark.parametrize("detector", ["auto", "ep", "gamp", "lmmse", "pqnd", "zf"])
@pytest.mark.parametrize(
    ("order", "subcarriers", "active"),
    [(4, 27, 27), (16, 27, 20), (64, 27, 27), ("8psk", 27, 27), ("bpsk", 27, 20), (4, 3, 2)],
)
def test_the_ratios_match_the_twin(detector, order, subcarriers, active, dtype, rng):
    (received, response, *rest), _ = over_the_air(rng, (40, 2, subcarriers), order, 0.1, active)
    problem = DenseProblem(received, response, *rest, active)
    estimates = problem.run(detector)[:, problem.mask]
    own = problem.variances[:, problem.mask] if hasattr(problem, "variances") else None
    is_exact = detector == "auto" and subcarriers == 3
    soft = (estimates, own) if is_exact else twin.calibrate(problem, estimates, own)
    expected = twin.ratios(*soft, order)
    got = fp.llr(received, response.astype(dtype), *rest, detector, active_subcarriers=active)
    assert got.dtype == np.finfo(dtype).dtype
    np.testing.assert_allclose(got, expected, rtol=0.01, atol=0.05)


@pytest.mark.parametrize("snr_db", [-30, -20, -8, 0, 10])
@pytest.mark.parametrize(
    "settings",
    [
        {"users": 4, "modulation": "16qam"},
        {"antennas": 64, "users": 4, "modulation": "qpsk", "quantizer": "ztq"},
    ],
)
def test_no_rescaling_helps_any_detector(settings, snr_db):
    link = fp.Link(**settings, snr_db=snr_db)
    frames = link.draw(6)
    for detector in set(DETECTORS.names) - {"newton"}:
        ratios = detect_frames(frames, link.modulation, detector, fp.llr)
        assert rescaling_gain(ratios, frames.bits)[0] < 0.01, detector


@pytest.mark.parametrize("detector", ["pqnd", "zf", "ep"])
@pytest.mark.parametrize(("scale", "noise_var"), [(1, 1e-300), (1, 1e20), (1e-5, 1e-13), (1e9, 1)])
def test_extreme_scales_give_finite_ratios(detector, scale, noise_var):
    frames = fp.Link(modulation="qpsk", quantizer="ztq", snr_db=30).draw()
    ratios = fp.llr(frames.received, scale * frames.response, noise_var, "qpsk", None, detector)
    assert np.isfinite(ratios).all()
    assert noise_var > 1 or ((ratios < 0) == frames.bits).all()


def overconfidence(link, detector, count):
    """Errors seen over errors predicted, among bits grouped by their predicted error rate."""
    frames = link.draw(count)
    ratios = detect_frames(frames, link.modulation, detector, fp.llr)
    predicted, edges = expit(-abs(ratios)), [1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 0.5]
    seen = np.histogram(predicted[(ratios < 0) != frames.bits], edges)[0]
    return seen / np.histogram(predicted, edges, weights=predicted.astype(float))[0]


@pytest.mark.parametrize("detector", ["auto", "ep", "gamp", "lmmse", "zf"])
def test_the_ratios_are_calibrated(detector):
    link = fp.Link(users=10, modulation="16qam", channel="lds", quantizer="ztq", snr_db=0)
    assert (abs(np.log(overconfidence(link, detector, 100))) < np.log(1.5)).all()


def test_adapting_cures_most_of_the_overconfidence_with_few_users():
    link = fp.Link(users=4, modulation="256qam", quantizer="prq", snr_db=30)
    assert overconfidence(link, "ep", 200).max() < 2.5
    assert overconfidence(link, "ep:adaptive=false", 200).max() > 3


def test_auto_predicts_its_rare_errors():
    """They are too few to group by their predicted rate."""
    link, seen, predicted = fp.Link(users=4, modulation="256qam", quantizer="prq", snr_db=30), 0, 0
    for seed in range(4):
        frames = link.draw(100, seed=seed)
        ratios = detect_frames(frames, link.modulation, "auto", fp.llr)
        seen += np.sum((ratios < 0) != frames.bits)
        predicted += expit(-abs(ratios)).sum()
    assert seen > 50 and 1 / 1.5 < seen / predicted < 1.5
