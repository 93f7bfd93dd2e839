"""The answers that the scripts in examples/ print, on few frames, against theory.

Most lie between two closed forms, so a better detector still passes. None can beat a matched filter
that sees one user alone, and a good one does no worse than zero forcing.
"""

import functools
import io
import runpy

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import fastpqnd as fp
from tests.support import ROOT

# The share of a Gaussian sample's power that the best uniform quantizer keeps, by its bits.
KEPT = {"1": 2 / np.pi, "2": 0.881, "3": 0.963, "4": 0.988, "ideal": 1}


def qam_ber(order, sinr):
    """Of Gray-coded QAM in Gaussian noise, counting the nearest neighbours."""
    return 4 * (1 - order**-0.5) / np.log2(order) * norm.sf(np.sqrt(3 * sinr / (order - 1)))


def sinr_for_a_thousandth(order):
    return (order - 1) / 3 * norm.isf(1e-3 / qam_ber(order, 0) / 2) ** 2


def matched_filter_db(sinr, antennas, bits="1"):
    """The least SNR that can give a SINR. A sign holds at most 2/π of a sample's information."""
    return 10 * np.log10(sinr / antennas / (KEPT["1"] if bits == "1" else 1))


def zero_forcing_db(sinr, antennas, users, bits="1"):
    """The SNR that gives a SINR, with the quantizer as a gain plus noise. Infinite if none does."""
    noise_var = KEPT[bits] * (antennas - users) / sinr - (1 - KEPT[bits]) * users
    return -10 * np.log10(noise_var) if noise_var > 0 else np.inf


def read(printed, **options):
    return pd.read_csv(io.StringIO(printed), sep=r"\s+", **options)


def antennas_for_256qam(printed, _):
    answers = read(printed).set_index(["quantizer", "antennas"])
    zero, random = answers.loc["ztq"], answers.loc["prq"]
    assert set(zero.outcome) == {"floor"} and (zero.lowest_rate > 1e-2).all()
    assert (random.lowest_rate < zero.lowest_rate / 2).all()
    found = random.snr_db.dropna()
    assert (found > matched_filter_db(sinr_for_a_thousandth(256), found.index)).all()


def coded_link(printed, _):
    """Shannon's limit, and 4 dB beyond it for a block of 128 bits."""
    answers = read(printed).fillna({"snr_db": np.inf})
    assert len(answers) == 10
    for row in answers.itertuples():
        sinr = 16 ** float(row.code.removeprefix("ldpc:rate=")) - 1
        most = zero_forcing_db(10**0.4 * sinr, 64, row.users)
        assert matched_filter_db(sinr, 64) < row.snr_db <= most, row


def own_detector(printed, _):
    bers = read(printed, skiprows=[1], index_col=0)
    noise_var = 10**0.5  # at −5 dB, where errors are many
    sinr = KEPT["1"] * (64 - 4) / (noise_var + (1 - KEPT["1"]) * 4)
    np.testing.assert_allclose(bers.loc[-5], qam_ber(16, sinr), rtol=0.3)
    quiet = bers.loc[10:].sum()
    assert quiet.auto <= quiet.heavy_ball < quiet.zf / 2


def narrow_spread(printed, _):
    """No spread beats a matched filter, and a narrow one loses while the array is small."""
    rates = read(printed, skiprows=[0, 2], index_col=0)
    alone = np.log2(1 + KEPT["1"] * rates.index.to_numpy() / 10**0.5).clip(max=4)
    assert (rates.max(axis=1) <= 8 * alone).all() and (rates.loc[512] > 28).all()
    independent, _, narrow = rates.loc[:64].sum()
    assert narrow < 0.97 * independent


def pilots(printed, _):
    """With eight pilots, better than zero forcing on a known channel."""
    bers = read(printed, skiprows=[1], index_col=0)
    assert (bers.loc[8] < bers.loc[1]).all() and bers.joint[1] < bers.estimated[1]
    noise_var = 10**-0.5
    forced = KEPT["1"] * (64 - 4) / (noise_var + (1 - KEPT["1"]) * 4)
    assert qam_ber(16, KEPT["1"] * 64 / noise_var) < bers.joint[8] < qam_ber(16, forced)


def ray_traced_site(printed, script):
    """At −10 dB, from the response of the rays in the four frames that ran."""
    bers, hertz = read(printed, skiprows=[1], index_col=0), 120e3 * np.arange(-16, 16)
    phases = np.exp(-2j * np.pi * script["delays"][:4, ..., None] * hertz)
    response = np.einsum("fnkp,fnkpv->fvnk", script["gains"][:4], phases)
    response /= np.sqrt(np.mean(abs(response) ** 2, axis=(1, 2, 3), keepdims=True))
    gram = KEPT["1"] * response.conj().mT @ response
    alone = np.linalg.diagonal(gram).real / 10
    forced = 1 / np.linalg.diagonal(np.linalg.inv(gram)).real / (10 + (1 - KEPT["1"]) * 4)
    least, most = qam_ber(16, alone).mean(), qam_ber(16, forced).mean()
    assert bers.loc[-10].between(0.8 * least, 1.2 * most).all()
    assert bers.auto.min() < bers.lmmse.min() / 10  # a linear detector floors


def second_bit(printed, _):
    snrs = read(printed, skiprows=[0, 2], index_col=0)
    assert snrs.count().sum() >= 12  # of 15, since a search may run out of frames
    for modulation, order in ("qpsk", 4), ("16qam", 16), ("64qam", 64):
        sinr = sinr_for_a_thousandth(order)
        for bits, snr in snrs.loc[modulation].dropna().items():
            least, most = matched_filter_db(sinr, 128, bits), zero_forcing_db(sinr, 128, 4, bits)
            assert least - 0.7 < snr < most + 0.7, (modulation, bits)


def sum_rate(printed, _):
    """Zero forcing's Gaussian rate, less what 64-QAM and its bit ratios lose, and the capacity."""
    rates = read(printed, skiprows=[0, 2], index_col=0)
    antennas, noise_var = rates.index.to_numpy(), 10**0.5
    for bits in rates:
        forced = KEPT[bits] * (antennas - 8) / (noise_var + (1 - KEPT[bits]) * 8)
        alone = antennas / noise_var * (KEPT["1"] if bits == "1" else 1)
        least, most = np.log2(1 + forced) - 0.9, np.log2(1 + alone).clip(max=6)
        assert (rates[bits] / 8).between(least.clip(max=5.4), most).all(), bits
    assert (rates.diff(axis=0)[1:] > 0).all(axis=None) and (rates["2"] > rates["1"]).all()


def with_options(function, **options):
    return functools.wraps(function)(lambda *values, **given: function(*values, **given | options))


@pytest.mark.xdist_group("complex64")
@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.stem)
def test_an_example_prints_the_right_answer_and_saves_a_plot(path, tmp_path, monkeypatch, capsys):
    """The function above that has the script's name checks what it prints."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(fp, "sweep", with_options(fp.sweep, subcarriers=32, max_frames=4))
    # On few subcarriers, the norm projection would floor 256-QAM at any N.
    rough = {"subcarriers": 256 if "256qam" in path.stem else 32}
    rough |= {"max_frames": 100, "tolerance_db": 4}
    monkeypatch.setattr(fp, "required_snr", with_options(fp.required_snr, **rough))
    script = runpy.run_path(str(path), run_name="__main__")
    assert any(np.isfinite(line.get_xydata()[:, 1]).sum() > 1 for line in plt.gca().lines)
    assert plt.imread(f"{path.stem}.png").std() > 0
    plt.close("all")
    globals()[path.stem](capsys.readouterr().out, script)
