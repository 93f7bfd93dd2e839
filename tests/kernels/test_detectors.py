import dataclasses

import numpy as np
import pytest

import fastpqnd as fp
from fastpqnd._detectors import DETECTORS
from tests.support import DATA, complex_normal, detect_frames
from tests.twins import link as link_twin
from tests.twins.detectors import DenseProblem
from tests.twins.qam import constellation

every_detector = pytest.mark.parametrize("detector", DETECTORS.names)


def assert_agrees(got, expected):
    limit = 1e-3 if got.dtype == np.complex64 else 1e-9
    np.testing.assert_allclose(got, expected, atol=limit, rtol=0)


def over_the_air(rng, shape, order, noise_var):
    """A frame made with no help from the package, and the symbols in it."""
    antennas, users, subcarriers = shape
    length = min(4, subcarriers)
    taps = complex_normal(rng, antennas, users, length) / np.sqrt(length)
    symbols = rng.choice(constellation(order)[1], (users, subcarriers))
    noise = complex_normal(rng, antennas, subcarriers) * np.sqrt(noise_var)
    thresholds = 0.5 * complex_normal(rng, antennas)
    received = link_twin.quantize(link_twin.transmit(taps, symbols) + noise, thresholds)
    return (received, np.fft.fft(taps, subcarriers), noise_var, order, thresholds), symbols


def detect_in(dtype, inputs, detector):
    received, response, *rest = inputs
    estimate = fp.detect(received, response.astype(dtype), *rest, detector)
    assert estimate.dtype == dtype
    return estimate


@every_detector
@pytest.mark.parametrize("case", ["ztq", "prq"])
def test_the_reference_frames(detector, case, dtype):
    with np.load(DATA / "reference_frames.npz") as data:
        names = "received", "response", "noise_var", "order", "thresholds"
        inputs = [data[f"{case}_{name}"] for name in names]
        assert_agrees(detect_in(dtype, inputs, detector), data[f"{case}_{detector}"])


@every_detector
@pytest.mark.parametrize("shape", [(24, 2, 16), (33, 3, 13), (18, 1, 1), (47, 5, 9), (3, 2, 20)])
def test_the_dense_twin(detector, shape, dtype, rng):
    inputs, _ = over_the_air(rng, shape, order=16, noise_var=0.05)
    assert_agrees(detect_in(dtype, inputs, detector), getattr(DenseProblem(*inputs), detector)())


PQND_CHANGES = [
    {"iterations": 1},
    {"iterations": 11},
    {"step": 0.3},
    {"damping_snr_db": 5},
    {"damping_offset_db": 25},
    {"damping_slope_db": 50},
    {"box_projection": False},
    {"norm_projection": False},
]


@pytest.mark.parametrize("change", PQND_CHANGES, ids=str)
def test_each_pqnd_parameter_acts_as_in_the_twin(change, dtype, rng):
    inputs, _ = over_the_air(rng, (30, 2, 12), order=64, noise_var=0.01)
    twin = DenseProblem(*inputs)
    assert abs(twin.pqnd(**change) - twin.pqnd()).max() > 2e-3
    assert_agrees(detect_in(dtype, inputs, fp.PQND(**change)), twin.pqnd(**change))


def test_no_pqnd_parameter_is_left_untested():
    tested = {name for change in PQND_CHANGES for name in change}
    assert tested == {field.name for field in dataclasses.fields(fp.PQND)}


@every_detector
def test_symbols_sent_with_a_cyclic_prefix_come_back(detector, dtype, rng):
    inputs, symbols = over_the_air(rng, (200, 2, 61), order=4, noise_var=0.1)
    estimate = detect_in(dtype, inputs, detector)
    np.testing.assert_array_equal(fp.demodulate(estimate, 4), fp.demodulate(symbols, 4))


def test_zf_separates_nearly_parallel_users_in_float32(rng):
    (received, response, *rest), _ = over_the_air(rng, (16, 2, 8), order=4, noise_var=0.1)
    response[:, 1] = response[:, 0] + 1e-3 * response[:, 1]
    inputs = received, response.astype(np.complex64), *rest
    expected = DenseProblem(*inputs).zf()
    assert abs(fp.detect(*inputs, "zf") - expected).max() < 1e-3 * abs(expected).max()


@every_detector
@pytest.mark.parametrize("quantizer", ["ztq", "prq"])
@pytest.mark.parametrize(("antennas", "users"), [(1, 1), (4, 4), (64, 1), (128, 10)])
def test_estimates_are_finite_at_every_snr(detector, quantizer, antennas, users, precision):
    for snr_db in -200, -30, 0, 30, 60, 100, 200:
        link = fp.Link(
            antennas=antennas, users=users, subcarriers=9, quantizer=quantizer, snr_db=snr_db
        )
        frames = link.draw(3, precision=precision)
        assert np.isfinite(detect_frames(frames, link.modulation, detector)).all()


@pytest.mark.parametrize(
    "detector",
    [
        "mrc",
        "pqnd",
        "pqnd:damping_snr_db=100",
        "pqnd:damping_snr_db=100:step=10:iterations=500:box_projection=false",
    ],
)
def test_far_more_users_than_antennas_stay_finite(detector, precision):
    frames = fp.Link(antennas=1, users=40, subcarriers=8, snr_db=100).draw(precision=precision)
    assert np.isfinite(detect_frames(frames, "64qam", detector)).all()


def test_pqnd_stands_still_when_every_sign_is_certain(dtype, rng):
    response = complex_normal(rng, 64, 1, 16, dtype=dtype)
    inputs = np.full((64, 16), 1 + 1j), response, 1e-10, "16qam", np.full(64, -1e3 - 1e3j)
    unprojected = fp.PQND(box_projection=False, norm_projection=False, damping_snr_db=100)
    np.testing.assert_array_equal(fp.detect(*inputs, unprojected), fp.detect(*inputs, "mrc"))
