"""What every registered detector must do. A new one is tested here without any edit."""

import pickle

import numpy as np
import pytest

import fastpqnd as fp
from fastpqnd._detectors import DETECTORS
from tests.support import SMALL, complex_normal, detect_frames, over_the_air
from tests.twins.link import active_mask

pytestmark = pytest.mark.parametrize("detector", DETECTORS.names)


@pytest.fixture
def inputs(rng, dtype):
    (received, response, *rest), _ = over_the_air(rng, (24, 2, 16), 16, 0.05)
    return received, response.astype(dtype), *rest


def test_its_class_is_public_and_its_text_form_comes_back(detector):
    built = DETECTORS("detector", detector.upper())
    assert str(built) == detector and pickle.loads(pickle.dumps(built)) == built
    assert getattr(fp, type(built).__name__)() == built and type(built).__doc__


@pytest.mark.parametrize("active", [None, 40])
def test_symbols_sent_with_a_cyclic_prefix_come_back(detector, active, dtype, rng):
    (received, response, *rest), symbols = over_the_air(rng, (200, 2, 61), 4, 0.1, active)
    inputs, guard = (received, response.astype(dtype), *rest), {"active_subcarriers": active}
    estimate, ratios = fp.detect(*inputs, detector, **guard), fp.llr(*inputs, detector, **guard)
    assert (estimate.dtype, ratios.dtype) == (dtype, np.finfo(dtype).dtype)
    bits = fp.demodulate(symbols, 4, **guard)
    np.testing.assert_array_equal(fp.demodulate(estimate, 4, **guard), bits)
    np.testing.assert_array_equal(ratios < 0, bits)


@pytest.mark.parametrize("function", [fp.detect, fp.llr])
def test_a_batch_of_any_shape_equals_its_frames_one_by_one(detector, function):
    frames = fp.Link(**SMALL).draw(6)

    def run(arrange):
        received, response = arrange(frames.received), arrange(frames.response)
        return function(received, response, 0.1, "16qam", arrange(frames.thresholds), detector)

    singles = np.array([run(lambda array, i=i: array[i]) for i in range(6)])
    batch = run(lambda array: array.reshape(2, 3, *array.shape[1:]))
    np.testing.assert_array_equal(batch, singles.reshape(2, 3, *singles.shape[1:]))


def test_inputs_are_never_modified(detector, inputs):
    before = [np.copy(value) for value in inputs]
    fp.llr(*inputs, detector)
    np.testing.assert_equal(list(inputs), before)


def test_dead_antennas_are_no_error(detector, inputs):
    inputs[1][:5] = 0
    assert np.isfinite(fp.llr(*inputs, detector)).all()


def test_the_response_on_the_guard_band_does_not_matter(detector, inputs, rng):
    guard, results = ~active_mask(10, 16), []
    for gain in 0, 100:
        inputs[1][..., guard] = gain * complex_normal(rng, 24, 2, 6)
        results += [run(*inputs, detector, active_subcarriers=10) for run in (fp.detect, fp.llr)]
    np.testing.assert_equal(results[:2], results[2:])
    assert not results[0][:, guard].any() and results[0][:, ~guard].all()


@pytest.mark.parametrize("quantizer", ["ztq", "prq", "prq:variance=1e6"])
@pytest.mark.parametrize(("antennas", "users"), [(1, 1), (4, 4), (64, 1), (128, 10)])
def test_estimates_and_ratios_are_finite_at_every_snr(
    detector, quantizer, antennas, users, precision
):
    for snr_db in -200, -30, 0, 30, 60, 100, 200:
        link = fp.Link(
            antennas=antennas, users=users, subcarriers=9, quantizer=quantizer, snr_db=snr_db
        )
        frames = link.draw(3, precision=precision)
        assert np.isfinite(detect_frames(frames, link.modulation, detector)).all()
        assert np.isfinite(detect_frames(frames, link.modulation, detector, fp.llr)).all()
