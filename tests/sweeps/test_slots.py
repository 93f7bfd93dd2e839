"""Slots: several OFDM symbols on one channel."""

import numpy as np
import pandas as pd
import pytest

import fastpqnd as fp
from fastpqnd._sweeps import sharing
from tests.support import run_python, tolerance
from tests.twins import link as twin

LINK = {"antennas": 22, "users": 3, "subcarriers": 27, "modulation": "16qam", "snr_db": 6}
SLOT = LINK | {"data_symbols": 11}
BUDGET = {"max_frames": 3, "target_errors": None}
VARIANTS = [
    {},
    {"subcarriers": 1, "channel": "uniform:taps=1", "data_symbols": 40},
    {"channel": "tdl-c", "active_subcarriers": 20, "adc_bits": 3, "power_spread_db": 6},
    {"adc_bits": "ideal", "snr_db": -5},
    {"csi": "estimated:pilots=4", "adc_bits": 2, "snr_db": 0},
    {"antennas": 150, "users": 5, "subcarriers": 101, "snr_db": -5},
]
COUNTS = ["frames", "bit_errors", "squared_bit_errors", "symbol_errors", "block_errors"]


def received_by(function, frames, link, detector):
    channel = frames.response if frames.taps is None else fp.Taps(frames.taps)
    given = frames.received, channel, frames.noise_var, link.modulation, frames.thresholds
    options = {"adc_bits": link.adc_bits, "adc_step": frames.adc_step}
    return function(*given, detector, active_subcarriers=link.active_subcarriers, **options)


def test_the_arrays_have_an_axis_of_symbols():
    frames = fp.Link(**SLOT, adc_bits=2, code="ldpc:rate=0.5").draw(2)
    shapes = {name: np.shape(value) for name, value in vars(frames).items() if np.ndim(value)}
    assert shapes == {
        "received": (2, 11, 22, 27),
        "response": (2, 1, 22, 3, 27),
        "thresholds": (2, 1, 22),
        "symbols": (2, 11, 3, 27),
        "bits": (2, 11, 3, 108),
        "csi_nmse": (2,),
        "adc_step": (2, 1, 22),
        "taps": (2, 1, 22, 3, 8),
        "message": (2, 3, 594),
    }


@pytest.mark.parametrize("changes", VARIANTS, ids=str)
def test_the_first_symbol_is_the_frame_of_one(changes):
    slot, single = (
        fp.Link(**SLOT | changes | each).draw(2, 5) for each in ({}, {"data_symbols": 1})
    )
    for name in "received", "response", "thresholds", "symbols", "bits":
        np.testing.assert_array_equal(getattr(slot, name)[:, 0], getattr(single, name))
    np.testing.assert_array_equal(slot.csi_nmse, single.csi_nmse)


def test_later_symbols_have_the_channel_and_rows_of_their_own(precision, dtype):
    frames = fp.Link(**SLOT, adc_bits="ideal").draw(seed=7, start=4, precision=precision)
    symbols = twin.symbol_rows(7, 4, twin.SYMBOLS, 11 * 3, 27, 16).reshape(11, 3, 27)
    noise = twin.gaussian_rows(7, 4, twin.NOISE, 11 * 22, 27).reshape(11, 22, 27)
    expected = twin.apply(frames.response[0], symbols[:, None]) + noise * frames.noise_var**0.5
    np.testing.assert_allclose(frames.symbols[0], symbols, atol=1e-6)
    np.testing.assert_allclose(frames.received[0], expected, atol=10 * tolerance(dtype))


@pytest.mark.parametrize("changes", VARIANTS, ids=str)
def test_the_counts_are_those_of_detect_on_the_drawn_slots(changes):
    link, detectors = fp.Link(**SLOT | changes), ["pqnd", "1box", "zf", "ep", "auto"]
    frames, table = link.draw(3), fp.sweep(**SLOT | changes, detector=detectors, **BUDGET)
    for detector, row in zip(detectors, table.itertuples(), strict=True):
        estimates = received_by(fp.detect, frames, link, detector)
        bits = fp.demodulate(estimates, "16qam", active_subcarriers=link.active_subcarriers)
        errors = (bits != frames.bits).sum(axis=(1, 2, 3))
        assert (row.bit_errors, row.squared_bit_errors) == (errors.sum(), (errors**2).sum())
        assert row.bits == frames.bits.size
        assert row.error_energy == pytest.approx(np.sum(abs(estimates - frames.symbols) ** 2), 1e-4)
        assert row.csi_nmse == pytest.approx(frames.csi_nmse.mean())


@pytest.mark.parametrize("changes", VARIANTS[:3], ids=str)
def test_a_code_spans_the_slot(changes):
    settings = SLOT | changes | {"code": "ldpc:rate=0.8", "snr_db": -2}
    link, row = fp.Link(**settings), fp.sweep(**settings, **BUDGET).iloc[0]
    frames = link.draw(3)
    ratios, bits = (
        each.swapaxes(1, 2).reshape(3, 3, -1)
        for each in (received_by(fp.llr, frames, link, "pqnd"), frames.bits)
    )
    np.testing.assert_array_equal(fp.ldpc_encode(frames.message, bits.shape[-1], 4), bits)
    decoded = fp.ldpc_decode(ratios, frames.message.shape[-1], 4)
    assert row.bit_errors == np.sum(decoded != frames.message) > 0
    assert row.bits == frames.message.size


@pytest.mark.parametrize("changes", [{}, {"code": "ldpc:rate=0.8", "csi": "estimated"}], ids=str)
@pytest.mark.parametrize("held", [2**26, 20_000])
def test_a_users_detector_gets_each_symbol_afresh(monkeypatch, changes, held):
    def spoiler(received, response, *others):
        estimate = fp.detect(received, response, *others)
        response[:] = 0
        return estimate

    monkeypatch.setattr(sharing, "_HELD_BYTES", held)
    table = fp.sweep(**SLOT | changes | {"snr_db": 0}, detector=["pqnd", spoiler], **BUDGET)
    assert table.bit_errors[0] > 0
    pd.testing.assert_series_equal(*(table[COUNTS].iloc[i] for i in (0, 1)), check_names=False)


def test_a_trace_of_slots_ends_on_the_sweeps_counts():
    trace = fp.convergence(fp.Link(**SLOT), "pqnd", frames=3)
    assert trace[COUNTS].iloc[-1].equals(fp.sweep(**SLOT, **BUDGET)[COUNTS].iloc[0])
    assert trace.bit_errors.iloc[0] > trace.bit_errors.iloc[-1]


def test_intervals_cover_although_a_slots_errors_are_correlated():
    link = {"antennas": 8, "users": 2, "subcarriers": 1, "channel": "uniform:taps=1"}
    link |= {"modulation": "qpsk", "snr_db": 0, "data_symbols": 25, "target_errors": None}
    truth = fp.sweep(**link, max_frames=8000, seed=1000).ber[0]
    runs = pd.concat(fp.sweep(**link, max_frames=30, seed=seed) for seed in range(200))
    assert ((runs.ber_low <= truth) & (truth <= runs.ber_high)).mean() >= 0.92
    # An interval for independent bits would not.
    assert (abs(runs.ber - truth) < 2 * np.sqrt(truth / runs.bits)).mean() < 0.88


def test_a_long_slot_needs_no_more_memory():
    script = """
import resource, fastpqnd as fp
for symbols in 16, 3000:
    fp.sweep(antennas=64, snr_db=0, detector="mrc", data_symbols=symbols, max_frames=1)
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""
    short, long = map(int, run_python("-c", script).stdout.split())
    assert long < 1.1 * short  # its samples would take 375 MiB


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"data_symbols": 0}, "data_symbols=0"),
        ({"data_symbols": 10**6}, "data_symbols=1000000"),
        ({"data_symbols": 10**4, "users": 16, "subcarriers": 4096}, "at most 2048 symbols"),
    ],
)
def test_too_many_symbols_are_refused(changes, message, no_kernels):
    for make in fp.Link, fp.sweep:
        with pytest.raises(fp.InputError, match=message):
            make(**LINK | changes)
