import functools

import numpy as np
import pytest
from fastpqnd.kernels.adcs.bussgang import level_moments

import fastpqnd as fp
from fastpqnd._detectors import DETECTORS
from fastpqnd._link import kernel_frames
from tests.support import DATA, complex_normal, over_the_air, tolerance
from tests.twins import adc as twin
from tests.twins import estimation
from tests.twins import link as link_twin


def converted(rng, shape, bits, noise_var=0.05, active=None):
    """The inputs of `detect`, and its two keywords. The steps are off, so that samples clip."""
    (_, response, _, order, thresholds), symbols = over_the_air(rng, shape, 16, noise_var, active)
    noise = complex_normal(rng, shape[0], shape[2]) * np.sqrt(noise_var)
    steps = twin.gain_control(response, noise_var, thresholds, bits)
    steps = None if steps is None else steps * rng.uniform(0.5, 1.2, shape[0])
    received = twin.quantize(link_twin.apply(response, symbols) + noise, thresholds, bits, steps)
    return (received, response, noise_var, order, thresholds), {"adc_bits": bits, "adc_step": steps}


def assert_detects(expected, dtype, inputs, detector, limit=1e-8, **options):
    received, response, *rest = inputs
    got = fp.detect(received, response.astype(dtype), *rest, detector, **options)
    np.testing.assert_allclose(got, expected, atol=1e-3 if dtype == "c8" else limit, rtol=0)


@pytest.mark.parametrize("detector", ["mrc", "zf", "pqnd"])
@pytest.mark.parametrize(("case", "bits"), [("bits2", 2), ("bits4", 4), ("ideal", "ideal")])
def test_the_reference_frames(detector, case, bits, dtype):
    with np.load(DATA / "adc_frames.npz") as data:
        names = "received", "response", "noise_var", "order", "thresholds"
        inputs = [data[f"{case}_{name}"] for name in names]
        adc = {"adc_bits": bits, "adc_step": data.get(f"{case}_adc_step")}
        assert_detects(data[f"{case}_{detector}"], dtype, inputs, detector, **adc)


@pytest.mark.parametrize("bits", [2, 3, 8, 12, "ideal"])
@pytest.mark.parametrize(("shape", "active"), [((17, 2, 19), 14), ((18, 3, 8), 8)])
@pytest.mark.parametrize("detector", DETECTORS.names)
def test_the_dense_twin(detector, shape, active, bits, dtype, rng):
    inputs, adc = converted(rng, shape, bits, active=active)
    expected = twin.AdcProblem(*inputs, active, **adc).run(detector)
    # The engine keeps EP's mean curvature below 1 − 1e-6, and sums close boundaries by a formula.
    limit = 1e-4 if detector in ("ep", "gamp") and bits in (12, "ideal") else 1e-8
    limit = 1e-6 if detector == "lmmse" else limit
    assert_detects(expected, dtype, inputs, detector, limit, active_subcarriers=active, **adc)


@pytest.mark.parametrize("detector", DETECTORS.names)
@pytest.mark.parametrize("shape", [(40, 3, 21), (39, 7, 11)], ids=["by Gram", "by round trips"])
def test_an_ideal_link_can_skip_the_time_domain(detector, shape, monkeypatch, rng):
    inputs, adc = converted(rng, shape, "ideal")
    direct = fp.detect(*inputs, detector, **adc)
    monkeypatch.setattr(kernel_frames, "_MOST_DIRECT_USERS", 0)
    by_passes = fp.detect(*inputs, detector, **adc)
    np.testing.assert_allclose(direct, by_passes, atol=1e-9, rtol=0)
    assert detector != "pqnd" or (direct != by_passes).any()  # so the two ways did differ


@pytest.mark.parametrize("bits", [2, 5, 12, "ideal"])
@pytest.mark.parametrize("noise_var", [1e-4, 30])
def test_the_log_likelihood(bits, noise_var, dtype, rng):
    (received, response, _, order, thresholds), adc = converted(rng, (7, 2, 19), bits, noise_var)
    estimate = complex_normal(rng, 2, 19)
    problem = twin.AdcProblem(received, response, noise_var, order, thresholds, **adc)
    got = fp.log_likelihood(
        estimate, received, response.astype(dtype), noise_var, thresholds, **adc
    )
    assert got == pytest.approx(problem.log_likelihood(estimate), rel=tolerance(dtype))


@pytest.mark.parametrize("bits", [2, 3, 5, 12])
def test_the_moments_of_the_levels_match_a_sum_over_them(bits, rng):
    for _ in range(100):
        deviation, step = 10 ** rng.uniform(-1, 1), twin.STEPS[bits] * 10 ** rng.uniform(-2, 2)
        mean = rng.normal() * rng.choice([0, 1, 10])
        expected = twin.level_moments(mean, deviation, step, bits)
        got = level_moments(mean, deviation, step, 2.0**bits - 1)
        np.testing.assert_allclose(got, expected, rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize("bits", [2, 3, 12, "ideal"])
@pytest.mark.parametrize("step_shape", [(), (5,), (2, 5)])
def test_levels_match_the_twin(bits, step_shape, dtype, rng):
    samples, thresholds = complex_normal(rng, 2, 5, 19, dtype=dtype), complex_normal(rng, 5)
    steps = rng.uniform(0.1, 0.3, step_shape)
    levels = fp.quantize(samples, thresholds, adc_bits=bits, adc_step=steps)
    assert levels.dtype == dtype
    expected = twin.quantize(samples, thresholds.astype(dtype), bits, steps)
    np.testing.assert_array_equal(levels, expected)


def test_a_sample_on_a_boundary_goes_up_and_a_huge_one_clips(dtype):
    samples = np.array([0, -0.0, 3, -3, 6, 1e38, -1e38]).astype(dtype)
    quantize = functools.partial(fp.quantize, samples, adc_bits=3)
    assert quantize(adc_step=3).real.tolist() == [1, 1, 3, -1, 5, 7, -7]
    assert quantize(adc_step=1e-9).real.tolist() == [1, 1, 7, -7, 7, 7, -7]


@pytest.mark.parametrize("bits", [2, 4, "ideal"])
def test_channel_estimates_match_the_twin(bits, dtype, rng):
    link = fp.Link(antennas=3, users=2, subcarriers=21)
    response, pilots = link.draw(precision="float64").response[0], complex_normal(rng, 4, 2, 21)
    thresholds, noise = 0.3 * complex_normal(rng, 3), 0.1 * complex_normal(rng, 4, 3, 21)
    steps = twin.gain_control(response, 0.01, thresholds, bits)
    samples = link_twin.apply(response, pilots[:, None]) + noise
    received = twin.quantize(samples, thresholds, bits, steps)
    paths, boundaries = link.channel.path_responses(21), np.inf if steps is None else 2**bits - 1
    expected = [
        estimation.estimate(
            *(received[:, n], pilots, 0.01, thresholds[n], paths),
            scores=twin.scores(bits, None if steps is None else steps[n]),
            boundaries=boundaries,
        )
        for n in range(3)
    ]
    inputs = received.astype(dtype), pilots, 0.01, thresholds
    got = fp.estimate_channel(*inputs, channel="sds", adc_bits=bits, adc_step=steps)
    np.testing.assert_allclose(
        got, expected, atol=1e-6 if bits == "ideal" and dtype == "c16" else 10 * tolerance(dtype)
    )
