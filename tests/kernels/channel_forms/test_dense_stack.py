"""A stack's passes, against the dense matrix and against one symbol at a time."""

import numpy as np
import pytest

import fastpqnd as fp
from fastpqnd._detectors import batch
from tests.support import complex_normal, tolerance
from tests.twins import link as twin

SHAPES = [(8, 1, 16), (7, 3, 21), (70, 10, 3), (66, 64, 1), (9, 2, 40)]


@pytest.fixture(params=SHAPES, ids=str)
def frames(request, rng, dtype):
    """Two channels, with eleven symbols on each."""
    antennas, _, subcarriers = request.param
    thresholds = complex_normal(rng, 2, 11, antennas, dtype=dtype)
    samples = complex_normal(rng, 2, 11, antennas, subcarriers)
    received = twin.quantize(samples, thresholds).astype(dtype)
    return received, complex_normal(rng, 2, 1, *request.param, dtype=dtype), 0.3, 16, thresholds


def test_the_start_is_the_matched_filter(frames, dtype):
    received, response, noise_var, _, thresholds = frames
    spectra = np.fft.fft(received, norm="ortho")[..., None, :]
    power = response.shape[3] + noise_var + np.mean(abs(thresholds) ** 2, axis=-1)
    expected = (response.conj() * spectra).sum(axis=2) / np.sum(abs(response) ** 2, axis=2)
    expected *= np.sqrt(np.pi * power / 4)[..., None, None]
    start = fp.trace(*frames, "pqnd:iterations=1").estimates[:, :, 0]
    np.testing.assert_allclose(start, expected, atol=10 * tolerance(dtype))


@pytest.mark.parametrize("detector", ["pqnd", "pqnd-zf", "1box:start=zero"])
def test_no_bit_depends_on_the_size_of_the_stack(frames, detector, monkeypatch):
    results = []
    for size in 1, 3, 8:
        monkeypatch.setattr(batch, "most_stacked", lambda *_, size=size: size)
        results.append(fp.llr(*frames, detector, threads=1))
    np.testing.assert_array_equal(results[1], results[0])
    np.testing.assert_array_equal(results[2], results[0])


def test_channels_that_take_turns_make_no_stack(frames):
    received, response, noise_var, order, thresholds = frames
    turned = received.swapaxes(0, 1), response[:, 0], noise_var, order, thresholds.swapaxes(0, 1)
    np.testing.assert_array_equal(fp.detect(*turned).swapaxes(0, 1), fp.detect(*frames))
