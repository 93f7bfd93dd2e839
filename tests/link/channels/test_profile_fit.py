"""The estimator's prior for a loaded channel, and the rows that its corrections touch."""

import numpy as np
import pytest

import fastpqnd as fp
from fastpqnd._link.pilots import _basis_taps, prior_basis
from tests.support import SMALL, complex_normal
from tests.twins.link import active_mask

RUN = {"max_frames": 20, "target_errors": None, "threads": 1}
TDL = fp.TDLC(delay_spread_ns=300)


def as_response(response, normalize="frame"):
    axes = "frame,antenna,user,subcarrier"
    return fp.load_channels(response, axes=axes, centered=False, normalize=normalize)


def as_paths(gains, delays):
    options = {"subcarrier_spacing_khz": 30, "normalize": "frame"}
    return fp.load_channels(gains, axes="frame,antenna,user,path", delays=delays, **options)


def drawn(rng, subcarriers, *shape):
    paths = TDL.path_responses(subcarriers)
    return complex_normal(rng, *shape, len(paths)) @ paths


def expected_error(basis, noise_var):
    """Of the Wiener filter with this prior, on the model's own channels."""
    paths, covariance = TDL.path_responses(basis.shape[1]), basis.conj().T @ basis
    wiener = np.linalg.solve(covariance + noise_var * np.eye(len(covariance)), covariance)
    return np.linalg.norm(paths @ wiener - paths) ** 2 + noise_var * np.linalg.norm(wiener) ** 2


@pytest.mark.parametrize("antennas", [2, 64])
def test_the_prior_suits_the_model_and_not_just_the_stored_frames(rng, antennas):
    channel = as_response(drawn(rng, 128, 1, antennas, 2))
    fitted, true = (prior_basis(each, 2, 128, 128) for each in (channel, TDL))
    for noise_var in 1, 1e-2, 1e-4:
        assert expected_error(fitted, noise_var) < 1.3 * expected_error(true, noise_var)


def test_paths_between_samples_take_one_mode_each(rng):
    channel = as_paths(complex_normal(rng, 1, 16, 16, 23), rng.uniform(0, 3e-6, 23))
    assert 20 <= len(prior_basis(channel, 16, 1024, 1024)) <= 23


def test_the_error_falls_with_the_noise_where_every_user_has_delays_of_its_own(rng):
    channel = as_paths(complex_normal(rng, 20, 16, 2, 8), rng.uniform(0, 1e-6, (20, 2, 8)))
    link = {"antennas": 16, "subcarriers": 128, "adc_bits": "ideal", "csi": "estimated"}
    table = fp.sweep(**link, **RUN, channel=channel, snr_db=[10, 30, 50], detector="lmmse")
    assert (table.csi_nmse < 0.03 * 10 ** (-table.snr_db / 10)).all()


def test_a_loaded_model_has_no_error_floor(rng):
    link = {"antennas": 64, "subcarriers": 256, "modulation": "16qam", "snr_db": 15}
    channel = as_response(drawn(rng, 256, 20, 64, 2))
    assert fp.sweep(**link, **RUN, channel=channel, csi="estimated", detector="ep").ber[0] < 1e-4


def test_a_filters_roll_off_does_not_inflate_the_prior(rng):
    response = drawn(rng, 256, 4, 32, 4) * (1 - 0.9 * (2 * np.fft.fftfreq(256)) ** 8)
    basis = prior_basis(channel := as_response(response), 2, 256, 256)
    energies = np.square(abs(basis)).sum(axis=1)
    seen = np.mean(abs(channel.gains @ basis.conj().T) ** 2, axis=(0, 1, 2)) / energies
    assert energies.sum() == pytest.approx(256)
    np.testing.assert_allclose(np.log(energies / seen), 0, atol=np.log(2))


def test_noise_in_a_measured_channel_is_modelled_or_refused(rng):
    channel = as_response(drawn(rng, 512, 1, 32, 9) + 0.1 * complex_normal(rng, 1, 32, 9, 512))
    assert channel.fitted_profile(512, 512).floor == pytest.approx(0.01, rel=0.2)
    with pytest.raises(fp.InputError, match=r"9 users with 512 taps.*noise.*late taps"):
        fp.sweep(channel=channel, antennas=32, users=9, subcarriers=512, csi="estimated")


@pytest.mark.parametrize(("taps", "active"), [(6, 64), (6, 40), (30, 20), (64, 40)])
def test_the_prior_of_loaded_taps_lies_on_that_many_taps(rng, taps, active):
    gains = complex_normal(rng, 4, 2, taps) * rng.uniform(0, 1, taps)
    channel = fp.load_channels(gains, axes="antenna,user,tap", normalize="user")
    basis = prior_basis(channel, 2, 64, active)
    response = np.fft.fft(_basis_taps(channel, basis), 64) * active_mask(active, 64)
    np.testing.assert_allclose(response, basis, atol=1e-6)


@pytest.mark.parametrize("normalize", ["frame", "user"])
def test_the_active_subcarriers_get_unit_power(rng, normalize):
    is_active = active_mask(20, 32)
    dusty = np.fft.fft(np.fft.ifft(drawn(rng, 32, 3, 8, 2) * is_active))
    link = fp.Link(
        antennas=8, subcarriers=32, active_subcarriers=20, channel=as_response(dusty, normalize)
    )
    powers = np.square(abs(link.draw(3).response * is_active)).sum(axis=3).mean(axis=1) / 20
    np.testing.assert_allclose(powers if normalize == "user" else powers.mean(axis=1), 1, 1e-5)


@pytest.mark.parametrize(
    ("changes", "guard", "normalize", "revisions"),
    [
        ({}, 1, "frame", "none"),
        ({"csi": "estimated"}, 1, "frame", "prior=2"),
        ({"csi": "estimated", "channel": "sds"}, 1, "frame", "none"),
        ({"active_subcarriers": 12}, 1, "frame", "scaling=2"),
        ({"active_subcarriers": 12}, 0, "frame", "none"),
        ({"active_subcarriers": 12}, 1, None, "none"),
        ({"quantizer": "prq"}, 1, "frame", "thresholds=2"),
        ({"quantizer": "prq", "snr_db": -10}, 1, "frame", "none"),
        ({"quantizer": "prq:strong_taps=2"}, 1, "frame", "none"),
    ],
)
def test_only_rows_that_change_are_revised(rng, changes, guard, normalize, revisions):
    response = np.fft.fft(complex_normal(rng, 4, 24, 2, 4) / 2, 16)
    channel = as_response(response * np.where(active_mask(12, 16), 1, guard), normalize)
    link = SMALL | {"channel": channel, "quantizer": "ztq", "snr_db": 30} | changes
    assert fp.sweep(**link, max_frames=1).revisions[0] == revisions
