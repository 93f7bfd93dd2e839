import numpy as np
import pytest
from scipy import stats

import fastpqnd as fp
from tests.support import SMALL


def test_frames_have_the_documented_shapes_and_types(dtype, precision):
    link = fp.Link(antennas=5, users=3, subcarriers=11, modulation="64qam", snr_db=20)
    frames = link.draw(np.int64(2), precision=precision)
    arrays = frames.received, frames.response, frames.thresholds, frames.symbols
    assert [array.shape for array in arrays] == [(2, 5, 11), (2, 5, 3, 11), (2, 5), (2, 3, 11)]
    assert {array.dtype for array in arrays} == {dtype}
    assert frames.noise_var == pytest.approx(0.01)
    np.testing.assert_allclose(fp.modulate(frames.bits, "64qam"), frames.symbols, atol=1e-6)


def test_a_frame_depends_only_on_its_seed_and_number():
    link = fp.Link(**SMALL)
    frames = link.draw(5, seed=1)
    np.testing.assert_array_equal(link.draw(2, seed=1, start=3).received, frames.received[3:])
    assert (link.draw(5, seed=2).response != frames.response).all()


@pytest.mark.parametrize(
    ("channel", "expected"),
    [
        ("sds", np.exp(-np.arange(8))),
        ("exponential:taps=5:decay=0.5", np.exp(-np.arange(5) / 2)),
        ("uniform:taps=15", np.ones(15)),
        (fp.Profile([4, 0, 1]), np.array([4, 0, 1])),
    ],
)
def test_drawn_taps_follow_the_profile(channel, expected):
    response = fp.Link(subcarriers=32, channel=channel).draw(100).response
    measured = np.mean(abs(np.fft.ifft(response)) ** 2, axis=(0, 1, 2))
    expected = np.pad(expected / expected.sum(), (0, 32 - len(expected)))
    np.testing.assert_allclose(measured, expected, rtol=4.5 / np.sqrt(25_600), atol=1e-10)


def test_lds_is_tdl_a_in_table_order():
    powers_db = 10 * np.log10(fp.LDS().tap_powers() / fp.LDS().tap_powers().max())
    assert len(powers_db) == 23
    np.testing.assert_allclose(powers_db[[0, 1, 2, 22]], [-13.4, 0, -2.2, -29.7], atol=1e-9)


def test_symbols_are_equally_likely():
    symbols = fp.Link(antennas=1, users=8, modulation="256qam").draw(50).symbols
    counts = np.unique(symbols, return_counts=True)[1]
    assert len(counts) == 256 and stats.chisquare(counts).pvalue > 1e-3


@pytest.mark.parametrize(
    ("channel", "quantizer", "threshold_snr_db"),
    [
        ("sds", "prq", 0.6 + 3 - 17.5 + 14),
        ("lds", "prq", 0.6 + 7 - 17.5 + 14),
        ("exponential", "prq", 0.6 + 2 - 17.5 + 14),
        ("uniform:taps=49", "prq", 0.6 + 0 - 17.5 + 14),
        ("sds", "prq:strong_taps=5", 0.6 + 5 - 17.5 + 14),
        ("sds", "prq:user_weight=1:antenna_weight=2:offset_db=3", 4 + 3 - 14 + 3),
        ("sds", "prq:threshold_snr_db=-2", -2),
    ],
)
def test_the_threshold_variance_follows_the_rule(channel, quantizer, threshold_snr_db):
    settings = {"antennas": 128, "users": 2, "channel": channel, "quantizer": quantizer}
    expected = 10 ** (-threshold_snr_db / 10) - 0.01
    assert fp.Link(**settings, snr_db=20).threshold_var == pytest.approx(expected)
    assert fp.Link(**settings, snr_db=threshold_snr_db - 0.1).threshold_var == 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"antennas": 0}, r"antennas=0: use a whole number of at least 1"),
        ({"users": 2.5}, r"users=2.5: use a whole number"),
        ({"users": True}, r"users=True"),
        ({"snr_db": np.inf}, r"snr_db=inf: use a number from -200 to 200"),
        ({"subcarriers": 16, "channel": "lds"}, r"subcarriers=16.*23 taps.*at least 23"),
        ({"modulation": "128qam"}, r"modulation='128qam': not a square QAM"),
        ({"modulation": "qspk"}, r"did you mean 'qpsk'"),
        ({"quantizer": "pqr"}, r"quantizer='pqr'.*did you mean 'prq'"),
        ({"antenna": 4}, r"antenna=4.*did you mean 'antennas'"),
    ],
)
def test_a_bad_link_is_explained(settings, message):
    with pytest.raises(fp.InputError, match=message):
        fp.Link(**settings)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"count": 0}, r"count=0"),
        ({"seed": -1}, r"seed=-1"),
        ({"seed": 2**63}, r"seed=9223372036854775808.*at most"),
        ({"start": -1}, r"start=-1"),
        ({"precision": "float16"}, r"precision='float16'.*float32, float64"),
        ({"count": 10**9}, r"count=1000000000: needs 7\d\d TiB of memory"),
    ],
)
def test_a_bad_draw_is_explained_before_any_kernel(no_kernels, arguments, message):
    with pytest.raises(fp.InputError, match=message):
        fp.Link().draw(**arguments)
