"""The estimators on slots: against references, and the same by every route."""

import numpy as np
import pandas as pd
import pytest
from fastpqnd.kernels.estimators.given_samples import fill_beliefs

import fastpqnd as fp
from fastpqnd._link.constellation import constellation_record
from tests.support import DATA, complex_normal, rescaling_gain
from tests.twins import link as twin

LINK = {"antennas": 32, "users": 2, "subcarriers": 64, "modulation": "16qam", "snr_db": 8}
LINK |= {"data_symbols": 6, "detector": "pqnd"}
REFERENCE = pd.read_csv(DATA / "slots_ber.csv")


def point(frames, **settings):
    return fp.sweep(**settings, max_frames=frames, target_errors=None).iloc[0]


def detect_slot(frames, modulation="16qam", **options):
    slots = np.concatenate([frames.received_pilots, frames.received], axis=1)
    given = frames.pilots, frames.noise_var, modulation, frames.thresholds
    return fp.detect_slot(slots, *given, **options)


def drawn(count, **changes):
    settings = {name: value for name, value in LINK.items() if name != "detector"}
    return fp.Link(**settings | {"csi": "estimated:pilots=1"} | changes).draw(count)


@pytest.mark.parametrize("row", REFERENCE.query("csi != 'perfect'").index)
def test_the_reference_slots(row):
    expected = REFERENCE.loc[row]
    got = point(12, **REFERENCE.iloc[:, :10].to_dict("records")[row])
    assert got.ber_low < 1.2 * (expected.ber + 2 * expected.ber_stderr)
    assert got.csi_nmse < 1.2 * expected.csi_nmse


def test_bussgang_is_near_the_published_exact_estimator(rng):
    for users, count, snr_db, nmse in pd.read_csv(DATA / "bussgang_nmse_published.csv").values:
        users, count, noise_var = int(users), int(count), 10 ** (-snr_db / 10)
        pilots = np.eye(users, count)[None] * np.sqrt(count) + 0j
        gains = complex_normal(rng, 4000 // users, users, 1).repeat(count, -1)
        noise = complex_normal(rng, 1, len(gains), count) * np.sqrt(noise_var)
        signs = twin.quantize(twin.apply(gains, pilots[:, None]) + noise, np.zeros(len(gains)))
        options = {"channel": "uniform:taps=1", "estimator": "bussgang"}
        got = fp.estimate_channel(signs, pilots, noise_var, **options)
        assert np.mean(abs(got - gains) ** 2) < 1.15 * 1.05 * nmse  # 5% for sampling


@pytest.mark.parametrize("csi", ["bussgang", "estimated:aware=true", "joint"])
def test_a_sweep_counts_what_detect_slot_finds_in_its_frames(csi):
    csi += ":pilots=1"
    frames, row = drawn(5, csi=csi), point(5, **LINK, csi=csi)
    symbols, _ = detect_slot(frames, detector="pqnd", csi=csi)
    assert row.bit_errors > 20
    assert abs((fp.demodulate(symbols, "16qam") != frames.bits).sum() - row.bit_errors) <= 2


def test_a_users_detector_takes_turns_with_the_estimator_as_a_built_in_one():
    def mine(received, response, noise_var, modulation, thresholds):
        return fp.detect(received, response, noise_var, modulation, thresholds, "pqnd")

    own, built_in, plain = (
        point(6, **LINK | {"detector": detector, "csi": f"{csi}:pilots=1"})
        for detector, csi in ((mine, "joint"), ("pqnd", "joint"), ("pqnd", "estimated"))
    )
    assert own.bit_errors == pytest.approx(built_in.bit_errors, abs=2)
    assert own.bit_errors < 0.7 * plain.bit_errors


@pytest.mark.parametrize("detector", ["auto", "pqnd"])
@pytest.mark.parametrize("snr_db", [-3, 8])
def test_ratios_stay_calibrated_although_the_data_shaped_the_estimate(detector, snr_db):
    frames = drawn(10, snr_db=snr_db)
    ratios, _ = detect_slot(frames, detector=detector, soft=True)
    assert rescaling_gain(ratios.ravel(), frames.bits.ravel())[0] < 0.01


def test_too_few_pilots_get_a_warning_that_names_enough(caplog):
    settings = LINK | {"users": 8, "subcarriers": 8, "channel": "uniform:taps=4"}
    point(1, **settings, csi="estimated:pilots=4")
    assert not caplog.text
    point(1, **settings, csi="estimated:pilots=1")
    assert "use pilots=4" in caplog.text


def test_beliefs_are_the_posterior_at_the_true_noise(dtype, rng):
    sent, deviation = (rng.choice([-1, 1], (2, 4001)).T @ [1, 1j]) / np.sqrt(2), 0.6
    estimates = (sent + deviation * complex_normal(rng, len(sent)))[None].astype(dtype)
    expected = np.tanh(np.sqrt(2) * estimates.real / deviation**2) / np.sqrt(2)
    powers, spreads = np.full_like(estimates, 1 + 1j), np.empty_like(estimates)
    fill_beliefs[np.dtype(dtype)](
        constellation_record("qpsk"), np.full(1, 0.3), powers, estimates, spreads
    )
    np.testing.assert_allclose(estimates.real, expected, atol=0.04)
    np.testing.assert_allclose(spreads.real, 0.5 - estimates.real**2, atol=1e-3)
