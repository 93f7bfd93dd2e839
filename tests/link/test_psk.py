"""BPSK and PSK on whole links."""

import math

import numpy as np
import pandas as pd
import pytest

import fastpqnd as fp
from fastpqnd._link import modulation
from fastpqnd._plots.constellation import plot_constellation
from tests.laws.detection import receive
from tests.support import DATA, SMALL, standard_error
from tests.twins import link as twin

every_psk = pytest.mark.parametrize("name", ["bpsk", "8psk", "16psk"])


@pytest.mark.parametrize(
    ("spelling", "name"),
    [("8-PSK", "8psk"), ("psk16", "16psk"), ("BPSK", "bpsk"), ("2 PSK", "bpsk"), ("4psk", "qpsk")],
)
def test_any_ordinary_spelling_works(spelling, name):
    assert fp.Link(modulation=spelling).modulation == name


@pytest.mark.parametrize("value", ["32psk", 8, "8qam"])
def test_other_orders_are_refused_with_the_choices(value):
    with pytest.raises(fp.InputError, match=r"choose from .*8psk"):
        fp.Link(modulation=value)


@every_psk
def test_the_symbols_are_the_twins(name, precision):
    frames = fp.Link(**SMALL | {"modulation": name, "subcarriers": 45}).draw(
        1, 3, 5, precision=precision
    )
    np.testing.assert_allclose(
        frames.symbols[0], twin.symbol_rows(3, 5, twin.SYMBOLS, 2, 45, name), atol=1e-7
    )
    np.testing.assert_allclose(fp.modulate(frames.bits, name), frames.symbols, atol=1e-7)


@every_psk
def test_a_coded_slot_decodes_as_its_drawn_frames_do(name):
    settings = SMALL | {"modulation": name, "data_symbols": 3, "subcarriers": 33, "snr_db": -12}
    link = fp.Link(**settings, code="ldpc:rate=0.7")
    frames, width = link.draw(5), modulation.BITS_PER_SYMBOL[name]
    ratios = receive(fp.llr, link, frames, "pqnd").swapaxes(1, 2).reshape(5, 2, -1)
    decoded = fp.ldpc_decode(ratios, frames.message.shape[-1], width)
    table = fp.sweep(**settings | {"snr_db": [-12, 20]}, code=link.code, max_frames=5)
    assert table.bit_errors[0] == np.sum(decoded != frames.message) > table.bit_errors[1] == 0


@pytest.mark.parametrize(("antennas", "users", "snr_db"), [(2, 2, 10), (5, 3, 0)])
def test_bpsk_meets_the_closed_form_for_zero_forcing(antennas, users, snr_db):
    link = {"antennas": antennas, "users": users, "subcarriers": 32, "snr_db": snr_db}
    table = fp.sweep(
        **link,
        modulation="bpsk",
        adc_bits="ideal",
        detector="zf",
        max_frames=4000,
        target_errors=None,
    )
    order, p = antennas - users + 1, (1 - (1 + 10 ** (-snr_db / 10)) ** -0.5) / 2
    expected = p**order * sum(math.comb(order - 1 + i, i) * (1 - p) ** i for i in range(order))
    assert abs(table.ber[0] - expected) < 3.5 * standard_error(table)[0] < 0.1 * expected


def test_1box_meets_its_published_curve_for_8psk():
    published = pd.read_csv(DATA / "1box_8psk_published.csv")
    offset = 10 * np.log10(128 / 100 / 4)
    link = {"antennas": 64, "users": 4, "subcarriers": 128, "active_subcarriers": 100}
    link |= {"channel": "uniform:taps=15", "quantizer": "ztq", "modulation": "8psk"}
    detector = fp.OneBox(iterations=3, step=2**0.5 / 64, damping_snr_db=10 + offset, start="zero")
    table = fp.sweep(
        **link, snr_db=published.published_snr_db + offset, detector=detector, target_errors=None
    )
    ratios = (table.ber / published.ber).to_numpy()
    assert (abs(ratios[:3] - 1) < 0.15).all() and (abs(np.log2(ratios[3:])) < 1).all(), ratios


@pytest.mark.parametrize("subcarriers", [1, 32])
def test_auto_tells_more_real_users_apart_than_there_are_antennas(subcarriers):
    link = {"antennas": 8, "users": 12, "subcarriers": subcarriers, "channel": "uniform:taps=1"}
    table = fp.sweep(
        **link,
        modulation="bpsk",
        adc_bits="ideal",
        snr_db=12,
        detector=["auto", "lmmse"],
        max_frames=200,
    )
    assert table.ber[0] < 1e-3 < 1e-2 < table.ber[1]


@every_psk
def test_the_plot_has_a_boundary_between_each_pair_of_neighbours(name):
    points = modulation.points_of(name)
    lines, _, marks = plot_constellation(points, name, "").axes[0].collections
    assert len(marks.get_offsets()) == len(points)
    ends = np.array([each for each in lines.get_segments() if np.ptp(each, axis=0).max() > 1]) @ [
        1,
        1j,
    ]
    distances = np.sort(abs(ends.mean(axis=1)[:, None] - points))
    np.testing.assert_allclose(distances[:, 0], distances[:, 1], atol=1e-6)
    assert len(ends) == (len(points) if len(points) > 2 else 1)


def test_a_new_constellation_needs_only_its_points(monkeypatch):
    rings = np.r_[1j ** np.arange(4), 2.5 * 1j ** (np.arange(4) + 0.5)] / 3.625**0.5
    monkeypatch.setitem(modulation._POINTS, "rings", (3, lambda _: rings))
    monkeypatch.setitem(modulation.BITS_PER_SYMBOL, "rings", 3)
    link = SMALL | {"modulation": "rings", "subcarriers": [8, 32], "antennas": 64}
    table = fp.sweep(**link, detector=["auto", "ep"], measure="rate", max_frames=20)
    assert (table.ber < 1e-3).all() and (table.rate > 2.95).all()
