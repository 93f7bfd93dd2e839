import numpy as np
import pytest

import fastpqnd as fp
from fastpqnd._validation import array_scans

LENGTH = 300_001
every_real = pytest.mark.parametrize("real", [np.float32, np.float64])


@pytest.fixture(autouse=True, params=[1, 3], ids="{}-threads".format)
def threads(request, monkeypatch):
    monkeypatch.setattr(array_scans, "_BYTES_PER_THREAD", 1)
    monkeypatch.setattr(array_scans, "usable_threads", lambda _: request.param)


def spoiled(values, bad_values, rng):
    """Copies with one bad value: at the ends, where threads meet, and anywhere."""
    for bad in bad_values:
        for index in 0, LENGTH // 3 - 1, LENGTH // 3, rng.integers(LENGTH), LENGTH - 1:
            copy = values.copy()
            copy[index] = bad
            yield copy


@every_real
def test_the_energy_is_the_sum_of_squares_and_shows_any_non_finite_value(real, rng):
    values = rng.normal(size=LENGTH).astype(real)
    assert array_scans.energy(values, None) == pytest.approx(
        np.sum(values.astype(float) ** 2), 1e-5
    )
    for copy in spoiled(values, [np.nan, np.inf, -np.inf], rng):
        assert not np.isfinite(array_scans.energy(copy, None))


@every_real
def test_signs_pass_and_any_other_value_fails(real, rng):
    values = rng.choice(np.array([-1, 1], real), LENGTH)
    assert all(array_scans.are_signs(signs, None) for signs in (values, abs(values), -abs(values)))
    neighbours = np.nextafter(real(1), np.array([0, 2], real))
    for copy in spoiled(values, [0, -0.0, 0.5, -2, *neighbours, np.inf, np.nan], rng):
        assert not array_scans.are_signs(copy, None)


def test_large_values_within_the_limit_pass():
    assert np.isfinite(fp.phi_psi(np.full(9000, 3e38, np.float32))).all()
    frames = fp.Link(antennas=8).draw()
    response = frames.response * 1e11  # its energy is beyond the square of the limit
    assert np.isfinite(fp.detect(frames.received, response, 0.1, "qpsk", detector="mrc")).all()


def test_the_first_singular_frame_is_named(no_kernels, rng):
    response = rng.normal(size=(6, 4, 2, 3)) + 0j
    response[[3, 5], :, 1, 2] = response[[3, 5], :, 0, 2]
    with pytest.raises(fp.InputError, match=r"response\[3, :, :, 2\].*singular"):
        fp.detect(np.full((6, 4, 3), 1 + 1j), response, 0.1, "qpsk", detector="zf")
