"""Which form a channel takes, and sweeps that work from the taps."""

import tracemalloc

import numpy as np
import pytest

import fastpqnd as fp
from fastpqnd._link.channel_form import choose_form
from fastpqnd._link.draw_frames import channel_bytes
from tests.support import complex_normal, tolerance, without_time

LINK = {"antennas": 150, "users": 5, "subcarriers": 101, "modulation": "16qam", "snr_db": -5}
VARIANTS = [
    {},
    {"channel": "lds", "active_subcarriers": 80, "power_spread_db": 6},
    {"csi": "estimated", "active_subcarriers": 80, "antennas": 35},
    {"adc_bits": 3, "active_subcarriers": 80},
    {"adc_bits": "ideal", "snr_db": -8},
]


def test_many_users_and_short_channels_go_by_blocks_and_the_rest_stay_dense():
    assert not choose_form(1024, 16, 1024, 23).is_dense
    assert not choose_form(256, 2, 1201, 8).is_dense  # a prime, on which transforms are slow
    for shape in (128, 2, 256, 8), (4096, 1, 256, 8), (1024, 16, 1024, 600), (1024, 16, 1024, 0):
        assert choose_form(*shape).is_dense


def test_any_chosen_blocks_hold_the_taps_and_cover_the_symbol(rng):
    shapes = [np.round(2 ** rng.uniform(0, (16, 7, 16))).astype(int).tolist() for _ in range(500)]
    forms = [choose_form(*shape, round(shape[2] ** rng.uniform())) for shape in shapes]
    chosen = [form for form in forms if not form.is_dense]
    assert len(chosen) > 50
    for form in chosen:
        hop = form.bins - form.overlap
        assert form.taps - 1 <= form.overlap < hop and 2 * form.taps - 1 <= form.bins
        assert form.bins < form.subcarriers <= form.blocks * hop


@pytest.mark.parametrize("changes", VARIANTS, ids=str)
def test_frames_are_those_of_the_dense_form_but_for_rounding(changes, in_blocks):
    link = fp.Link(**LINK | changes)
    in_blocks(0)
    dense = link.draw(2, seed=5, precision="float64")
    in_blocks(80)
    frames = link.draw(2, seed=5, precision="float64")
    for name in "received", "response", "taps", "thresholds", "symbols", "csi_nmse":
        np.testing.assert_allclose(getattr(frames, name), getattr(dense, name), rtol=0, atol=1e-9)
    active = abs(frames.symbols[0, 0]) > 0
    expanded = np.fft.fft(frames.taps, link.subcarriers)
    np.testing.assert_allclose(expanded[..., active], frames.response[..., active], atol=1e-9)


def test_stored_taps_go_by_blocks_and_other_channels_have_no_taps(rng, in_blocks):
    in_blocks(32)
    taps = complex_normal(rng, 1, 150, 5, 6) / np.sqrt(6)
    stored = fp.load_channels(taps, axes="frame,antenna,user,tap")
    frames = fp.Link(**LINK, channel=stored).draw()
    np.testing.assert_allclose(frames.taps, taps, atol=tolerance(np.float32))
    np.testing.assert_allclose(frames.response, np.fft.fft(taps, 101), atol=tolerance(np.float32))
    assert fp.Link(**LINK, channel="tdl-a").draw().taps is None


@pytest.mark.parametrize("changes", VARIANTS, ids=str)
def test_a_sweep_counts_what_detect_gets_from_its_frames_taps(changes, in_blocks):
    in_blocks(80)
    settings = LINK | changes
    table = fp.sweep(**settings, detector=["pqnd", "ep"], max_frames=3, target_errors=None)
    frames, active = fp.Link(**settings).draw(3), settings.get("active_subcarriers")
    inputs = frames.received, fp.Taps(frames.taps), frames.noise_var, "16qam", frames.thresholds
    adc = {"adc_bits": settings.get("adc_bits", 1), "adc_step": frames.adc_step}
    for row in table.itertuples():
        symbols = fp.detect(*inputs, row.detector, active_subcarriers=active, **adc)
        bits = fp.demodulate(symbols, "16qam", active_subcarriers=active)
        assert row.bit_errors == np.count_nonzero(bits != frames.bits) > 0


def test_a_users_detector_gets_the_response_of_the_same_frames(in_blocks):
    def mine(received, response, noise_var, modulation, thresholds):
        return fp.detect(received, response, noise_var, modulation, thresholds)

    in_blocks(32)
    table = fp.sweep(**LINK, detector=["pqnd", mine], max_frames=4, precision="float64")
    assert table.bit_errors[0] == table.bit_errors[1] > 0


def test_a_sweep_never_holds_the_response():
    link = {"antennas": 256, "users": 16, "subcarriers": 2048, "channel": "lds"}
    first = fp.sweep(**link, snr_db=0, max_frames=1, threads=1)
    tracemalloc.start()
    again = fp.sweep(**link, snr_db=0, max_frames=1, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert without_time(first).equals(without_time(again))
    assert channel_bytes(fp.Link(**link), np.dtype(np.complex64)) < peak < 256 * 16 * 2048 * 8 / 3
