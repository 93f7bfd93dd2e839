import json

import numpy as np
import pytest

import fastpqnd as fp
from tests.support import DATA, tolerance
from tests.twins import link as twin

TABLES = json.loads((DATA / "tdl_profiles.json").read_text())
pytestmark = pytest.mark.parametrize("profile", TABLES)


def paths(profile, spread, spacing, subcarriers):
    """Each path's share of the power, and its response at unit power."""
    powers = 10 ** (np.array(TABLES[profile]["powers_db"]) / 10)
    seconds = spread * np.array(TABLES[profile]["delays"])
    hertz = np.fft.fftfreq(subcarriers, 1 / (subcarriers * spacing))
    return powers / powers.sum(), np.exp(-2j * np.pi * np.outer(seconds, hertz))


def responses(profile):
    channel = f"TDL-{profile}:delay_spread_ns=300:subcarrier_spacing_khz=120"
    link = fp.Link(antennas=250, users=4, subcarriers=64, channel=channel)
    return link.draw(40, precision="float64").response


def test_the_frequency_correlation_matches_the_table(profile):
    samples = responses(profile).reshape(-1, 64)
    powers, unit = paths(profile, 300e-9, 120e3, 64)
    expected = unit.T * powers @ unit.conj()
    np.testing.assert_allclose(samples.T @ samples.conj() / len(samples), expected, atol=0.02)


def test_the_rice_factor_matches_the_table(profile):
    """With a share s of the power in a line of sight, E|Λ|⁴ = 2 − s²."""
    power = abs(responses(profile)) ** 2
    share = paths(profile, 1, 1, 1)[0][0] * TABLES[profile]["first_row_is_los"]
    assert np.mean(power**2) / power.mean() ** 2 == pytest.approx(2 - share**2, rel=0.01)


def test_antennas_users_and_frames_are_uncorrelated(profile):
    gains = responses(profile)[..., 5]
    for axis in range(3):
        assert abs(np.mean(gains * np.roll(gains, 1, axis).conj())) < 0.02


def test_frames_match_the_twin(profile, precision):
    n, k, v, seed, number = 7, 3, 21, 5, 4
    channel = getattr(fp, f"TDL{profile}")(delay_spread_ns=1000)
    link = fp.Link(antennas=n, users=k, subcarriers=v, channel=channel, active_subcarriers=16)
    frames = link.draw(1, seed, number, precision=precision)
    powers, unit = paths(profile, 1e-6, 30e3, v)
    gains = twin.gaussian_rows(seed, number, twin.TAPS, n * k, len(powers)).reshape(n, k, -1)
    if TABLES[profile]["first_row_is_los"]:
        gains[..., 0] /= abs(gains[..., 0])
    response = gains * np.sqrt(powers) @ unit
    np.testing.assert_allclose(frames.response[0], response, atol=tolerance(precision))
    np.testing.assert_array_equal(frames.received[0], twin.receive(response, frames, seed, number))


def test_paths_longer_than_a_symbol_are_refused(profile):
    with pytest.raises(fp.InputError, match=r"delay_spread_ns=20000.*symbols late at 30 kHz"):
        fp.Link(channel=f"tdl-{profile}:delay_spread_ns=2e4")


def test_a_wrong_unit_is_named(profile, caplog):
    with pytest.raises(fp.InputError, match=r"delay_spread_ns=3e-07: it looks like seconds"):
        fp.Link(channel=f"tdl-{profile}:delay_spread_ns=3e-7")
    with pytest.raises(fp.InputError, match=r"subcarrier_spacing_khz=30000.0: it looks like Hz"):
        fp.Link(channel=f"tdl-{profile}:subcarrier_spacing_khz=30e3")
    channel = getattr(fp, f"TDL{profile}")
    channel(10, 960), channel(0.3, 30), channel(300, 0.03)
    warned_of = [each.getMessage().split()[1] for each in caplog.records]
    assert warned_of == ["delay_spread_ns=0.3", "subcarrier_spacing_khz=0.03"]
