import dataclasses

import numpy as np
import pytest

import fastpqnd as fp
from fastpqnd._detectors import DETECTORS
from tests.support import DATA, complex_normal, detect_frames, over_the_air
from tests.twins.detectors import DenseProblem, identifier

every_detector = pytest.mark.parametrize("detector", DETECTORS.names)


def assert_agrees(got, expected):
    limit = 1e-3 if got.dtype == np.complex64 else 1e-9
    np.testing.assert_allclose(got, expected, atol=limit, rtol=0)


def detect_in(dtype, inputs, detector, **options):
    received, response, *rest = inputs
    estimate = fp.detect(received, response.astype(dtype), *rest, detector, **options)
    assert estimate.dtype == dtype
    return estimate


@pytest.mark.parametrize("detector", ["mrc", "zf", "pqnd", "pqnd-zf", "1box:step=0.02"])
@pytest.mark.parametrize("case", ["ztq", "prq"])
def test_the_reference_frames(detector, case, dtype):
    with np.load(DATA / "reference_frames.npz") as data:
        names = "received", "response", "noise_var", "order", "thresholds"
        inputs = [data[f"{case}_{name}"] for name in names]
        expected = data[f"{case}_{identifier(detector.partition(':')[0])}"]
    assert_agrees(detect_in(dtype, inputs, detector), expected)


@every_detector
@pytest.mark.parametrize("shape", [(24, 2, 16), (33, 3, 13), (18, 1, 1), (47, 5, 9), (3, 2, 20)])
def test_the_dense_twin(detector, shape, dtype, rng):
    inputs, _ = over_the_air(rng, shape, order=16, noise_var=0.05)
    assert_agrees(detect_in(dtype, inputs, detector), DenseProblem(*inputs).run(detector))


@every_detector
@pytest.mark.parametrize(("subcarriers", "active"), [(16, 10), (16, 15), (19, 7), (19, 1)])
def test_the_dense_twin_with_a_guard_band(detector, subcarriers, active, dtype, rng):
    inputs, _ = over_the_air(rng, (26, 2, subcarriers), 16, 0.05, active)
    estimate = detect_in(dtype, inputs, detector, active_subcarriers=active)
    assert_agrees(estimate, DenseProblem(*inputs, active).run(detector))


@every_detector
@pytest.mark.parametrize("modulation", ["bpsk", "8psk"])
@pytest.mark.parametrize("shape", [(24, 2, 16), (7, 3, 13)])
def test_the_dense_twin_with_psk(detector, modulation, shape, dtype, rng):
    inputs, _ = over_the_air(rng, shape, modulation, noise_var=0.3)
    assert_agrees(detect_in(dtype, inputs, detector), DenseProblem(*inputs).run(detector))


CHANGES = {
    "iterations": 2,
    "step": 0.004,
    "start": "zero",
    "damping_snr_db": 5,
    "damping_offset_db": 15,
    "damping_slope_db": 200,
    "box_projection": False,
    "norm_projection": False,
    "damping": 0.3,
    "adaptive": False,
    "inner_iterations": 1,
}


@pytest.mark.parametrize(
    ("cls", "parameter"),
    [(cls, field.name) for cls in DETECTORS.classes for field in dataclasses.fields(cls)],
)
def test_each_parameter_acts_as_in_the_twin(cls, parameter, dtype, rng):
    inputs, _ = over_the_air(rng, (32, 2, 12), order=16, noise_var=0.01)
    value = CHANGES[parameter]
    change = {parameter: not getattr(cls, parameter) if isinstance(value, bool) else value}
    twin = DenseProblem(*inputs)
    expected = twin.run(str(cls()), **change)
    assert abs(expected - twin.run(str(cls()))).max() > 2e-3
    assert_agrees(detect_in(dtype, inputs, cls(**change)), expected)


def test_zf_separates_nearly_parallel_users_in_float32(rng):
    (received, response, *rest), _ = over_the_air(rng, (16, 2, 8), order=4, noise_var=0.1)
    response[:, 1] = response[:, 0] + 1e-3 * response[:, 1]
    inputs = received, response.astype(np.complex64), *rest
    expected = DenseProblem(*inputs).zf()
    assert abs(fp.detect(*inputs, "zf") - expected).max() < 1e-3 * abs(expected).max()


@pytest.mark.parametrize(
    "detector",
    [
        "mrc",
        "pqnd",
        "1box",
        "1box:step=10:iterations=500:box_projection=false",
        "pqnd:damping_snr_db=100",
        "pqnd:damping_snr_db=100:step=10:iterations=500:box_projection=false",
    ],
)
def test_far_more_users_than_antennas_stay_finite(detector, precision):
    frames = fp.Link(antennas=1, users=40, subcarriers=8, snr_db=100).draw(precision=precision)
    assert np.isfinite(detect_frames(frames, "64qam", detector)).all()


@pytest.mark.parametrize("cls", [fp.PQND, fp.PQNDZF, fp.Newton, fp.OneBox])
def test_the_step_is_zero_when_every_sign_is_certain(cls, dtype, rng):
    response = complex_normal(rng, 64, 1, 16, dtype=dtype)
    inputs = np.full((64, 16), 1 + 1j), response, 1e-10, "16qam", np.full(64, -1e3 - 1e3j)
    unprojected = cls(box_projection=False, norm_projection=False, damping_snr_db=100)
    np.testing.assert_array_equal(fp.detect(*inputs, unprojected), fp.detect(*inputs, "mrc"))


@pytest.mark.parametrize("antennas", [32, 128, 1024])
def test_the_default_1box_step_never_diverges(antennas):
    """A stable run beats its start, and loses under 1 dB as it goes on to fit the noise."""
    table = fp.sweep(
        antennas=antennas,
        users=[users for users in (1, 2, 4, 8, 12, 16) if users <= antennas / 4],
        subcarriers=32,
        modulation=["qpsk", "256qam"],
        channel=["sds", "lds", "uniform:taps=1"],
        quantizer=["ztq", "prq"],
        snr_db=[0, 15, 40],
        detector=["mrc", "1box", "1box:iterations=30"],
        max_frames=max(2, 1024 // antennas),
    )
    start, default, long_run = table.evm_db.to_numpy().reshape(-1, 3).T
    assert (default < start).all() and (long_run < default + 1).all()
