"""Taps in place of the response, and channels that many symbols share."""

import numpy as np
import pytest

import fastpqnd as fp
from fastpqnd._detectors import DETECTORS
from tests.support import complex_normal
from tests.twins import link as twin
from tests.twins.qam import constellation

pytestmark = pytest.mark.xdist_group("complex128")


def send(rng, taps, subcarriers, symbols=(), active=None):
    """The signs of some OFDM symbols on one channel, and their thresholds."""
    antennas, users, _ = taps.shape
    x = rng.choice(constellation(16)[1], (*symbols, users, subcarriers))
    x *= twin.active_mask(active or subcarriers, subcarriers)
    y = np.fft.ifft(np.einsum("nkv,...kv->...nv", np.fft.fft(taps, subcarriers), x), norm="ortho")
    thresholds = 0.3 * complex_normal(rng, antennas)
    return fp.quantize(y + 0.4 * complex_normal(rng, *y.shape), thresholds), thresholds


def random_taps(rng, *shape):
    return complex_normal(rng, *shape) / np.sqrt(shape[-1])


@pytest.mark.parametrize("detector", DETECTORS.names)
@pytest.mark.parametrize(("length", "block_length"), [(1, 32), (9, 32), (17, 48), (40, 0), (67, 0)])
def test_taps_give_the_estimates_of_their_response(detector, length, block_length, rng, in_blocks):
    in_blocks(block_length)
    taps = random_taps(rng, 70, 3, length)
    received, thresholds = send(rng, taps, 67, active=50)
    given, expanded = (
        fp.detect(received, each, 0.16, "16qam", thresholds, detector, active_subcarriers=50)
        for each in (fp.Taps(taps), np.fft.fft(taps, 67))
    )
    np.testing.assert_allclose(given, expanded, rtol=0, atol=1e-9)


def test_ratios_traces_and_likelihoods_take_taps_too(rng):
    taps = random_taps(rng, 64, 10, 8)
    received, thresholds = send(rng, taps, 509, symbols=(2,))

    def results(channel):
        trace = fp.trace(received, channel, 0.16, "16qam", thresholds)
        score = fp.log_likelihood(trace.estimates[:, 0], received, channel, 0.16, thresholds)
        ratios = fp.llr(received, channel, 0.16, "16qam", thresholds)
        return trace.estimates, trace.log_likelihood, score, ratios

    given, expanded = results(fp.Taps(taps)), results(np.fft.fft(taps, 509))
    for one, other in zip(given, expanded, strict=True):
        np.testing.assert_allclose(one, other, rtol=1e-7, atol=1e-9)
    assert not np.array_equal(given[0], expanded[0])  # the two forms did run


@pytest.mark.parametrize("detector", ["pqnd", "zf", "lmmse", "em", "ep"])
@pytest.mark.parametrize("as_taps", [False, True])
def test_symbols_that_share_a_channel_get_the_bits_of_separate_calls(
    detector, as_taps, rng, in_blocks
):
    """Channels vary along the second axis, and thresholds along the first."""
    in_blocks(32)
    taps = random_taps(rng, 2, 20, 3, 4)
    received = np.stack([send(rng, each, 64, symbols=(3,))[0] for each in taps], axis=1)
    thresholds = 0.3 * complex_normal(rng, 3, 1, 20)
    thresholds[1] = thresholds[0]
    wrap = fp.Taps if as_taps else lambda h: np.fft.fft(h, 64)
    together = fp.detect(received, wrap(taps), 0.16, "16qam", thresholds, detector)
    for s, c in np.ndindex(3, 2):
        alone = fp.detect(received[s, c], wrap(taps[c]), 0.16, "16qam", thresholds[s, 0], detector)
        np.testing.assert_array_equal(together[s, c], alone)


def test_one_symbol_can_be_tried_on_several_channels(rng):
    taps = random_taps(rng, 3, 20, 2, 4)
    received, thresholds = send(rng, taps[1], 16)
    estimates = fp.detect(received, fp.Taps(taps), 0.16, "16qam", thresholds)
    scores = fp.log_likelihood(estimates, received, fp.Taps(taps), 0.16, thresholds)
    assert estimates.shape == (3, 2, 16) and scores.argmax() == 1


@pytest.mark.parametrize(
    ("received", "channel", "message"),
    [
        ((6, 16), fp.Taps(np.ones((6, 2, 17))), "at least as many samples as the 17 taps"),
        ((6, 16), fp.Taps(np.ones((6, 4))), r"users, taps\), and keep the axis of a lone user"),
        ((6, 16), fp.Taps(np.full((6, 2, 3), np.nan)), r"response\[0, 0, 0\].*finite"),
        ((6, 16), fp.Taps("taps"), "rectangular array"),
        ((6, 16), np.ones((6, 2, 3)), r"if these are taps, pass fp.Taps\(h\)"),
        ((3, 6, 16), np.ones((2, 6, 4, 16)), "a length of 1 on the axes that it shares"),
        ((), fp.Taps(np.ones((6, 2, 3))), "needs shape"),
        ((6, 16), fp.Taps(np.ones((6, 1, 2))), "user 0's channel is zero.*subcarrier 8"),
    ],
)
def test_a_channel_that_does_not_fit_is_refused(received, channel, message):
    with pytest.raises(fp.InputError, match=message):
        fp.detect(np.full(received, 1 + 1j), channel, 0.1, "qpsk")


def test_zero_forcing_refuses_dependent_taps(rng):
    taps = random_taps(rng, 20, 1, 4).repeat(2, axis=1)
    with pytest.raises(fp.InputError, match="singular on subcarrier 0"):
        fp.detect(np.full((20, 16), 1 + 1j), fp.Taps(taps), 0.1, "qpsk", detector="zf")


@pytest.mark.xdist_group("complex64")
@pytest.mark.parametrize("detector", ["mrc", "zf", "pqnd", "em", "gamp"])
def test_a_null_below_the_rounding_of_the_powers_spoils_no_ratios(detector, rng, in_blocks):
    """Every antenna has the same filter, which is 90 dB down at the band's edge."""
    in_blocks(32)
    fading = random_taps(rng, 64, 8, 3)
    taps = np.apply_along_axis(np.convolve, -1, fading, [0.7, 0.69997]).astype(np.complex64)
    response, bits = np.fft.fft(taps.astype(complex), 128), rng.integers(2, size=(8, 4 * 128))
    y = twin.transmit(taps.astype(complex), fp.modulate(bits, "16qam"))
    received = fp.quantize(y + 0.4 * complex_normal(rng, *y.shape))
    given, expanded = (
        fp.llr(received, each, 0.16, "16qam", detector=detector)
        for each in (fp.Taps(taps), response.astype(np.complex64))
    )
    assert abs(given[:, 4 * 64 : 4 * 65]).max() < 1
    losses = [np.logaddexp(0, each * (2 * bits - 1)).mean() for each in (given, expanded)]
    assert losses[0] < 1.02 * losses[1]
