"""Coded links, from the message to the table."""

import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster
from fastpqnd.kernels.compiler.jit import Entry
from fastpqnd.kernels.drivers.decode_frame import decode_frame
from fastpqnd.kernels.sources.coded_symbols import encode_frame

import fastpqnd as fp
from fastpqnd._cli.main import main
from fastpqnd._link.draw_frames import form_of
from fastpqnd._runtime.thread_plan import Workload
from fastpqnd._runtime.threads import Layout, usable_threads
from tests.support import DATA, SMALL, detect_frames, without_time
from tests.sweeps.clusters import LOOPBACK, assert_same

pytestmark = pytest.mark.xdist_group("complex64")
# About a third of its blocks are lost.
CODED = SMALL | {"users": 3, "subcarriers": 32, "snr_db": -2, "code": "ldpc:rate=0.5"}
EVERY_FRAME = {"target_errors": None, "threads": 1}


def replay(link, detector, count, seed=0):
    """The wrong message bits (F, K, k) and coded bits (F, K, n), by the public functions."""
    frames = link.draw(count, seed, threads=1)
    options = {"active_subcarriers": link.active_count, "threads": 1}
    options |= {"adc_bits": link.adc_bits, "adc_step": frames.adc_step}
    ratios = detect_frames(frames, link.modulation, detector, fp.llr, **options)
    k, width = frames.message.shape[-1], frames.bits.shape[-1] // link.active_count
    decoded = fp.ldpc_decode(ratios, k, width, link.code.iterations, threads=1)
    symbols = detect_frames(frames, link.modulation, detector, **options)
    sliced = fp.demodulate(symbols, link.modulation, active_subcarriers=link.active_count)
    return decoded != frames.message, sliced != frames.bits


@pytest.mark.parametrize(
    ("subcarriers", "active", "modulation", "width"),
    [(32, 32, "qpsk", 2), (50, 37, "64qam", 6), (1500, 1499, "4096qam", 12)],
)
def test_frames_carry_their_encoded_messages(subcarriers, active, modulation, width):
    sizes = {"subcarriers": subcarriers, "active_subcarriers": active, "modulation": modulation}
    link, n = fp.Link(**CODED | sizes), active * width
    frames = link.draw(4, seed=5, threads=1)
    assert (frames.message.shape, frames.message.dtype) == ((4, 3, round(n / 2)), np.int8)
    assert (fp.ldpc_encode(frames.message, n, width, threads=1) == frames.bits).all()
    carried = frames.symbols[frames.symbols != 0].reshape(4, 3, active)
    np.testing.assert_allclose(carried, fp.modulate(frames.bits, modulation), atol=1e-6)
    assert (link.draw(1, seed=5, start=2, threads=1).message == frames.message[2]).all()


def test_messages_are_fair_and_independent_bits():
    link = fp.Link(**CODED | {"subcarriers": 1200, "antennas": 4})
    signs = 1.0 - 2 * np.concatenate([link.draw(4, seed, threads=1).message for seed in (0, 1)])
    rows = signs.reshape(24, 2400)
    assert abs(rows @ rows.T / 2400 - np.eye(24)).max() < 5 / 2400**0.5
    by_lag = np.fft.irfft(abs(np.fft.rfft(rows)) ** 2).mean(axis=0) / 2400
    assert max(abs(rows.mean()), abs(by_lag[1:]).max()) < 7 / rows.size**0.5


@pytest.mark.parametrize(
    ("detector", "changes"),
    [
        ("pqnd", {}),
        ("zf", {"code": "ldpc:rate=1/3:iterations=3", "snr_db": -4}),
        ("ep", {"active_subcarriers": 25}),
        ("auto", {"channel": "tdl-a", "power_spread_db": 6}),
        ("lmmse", {"adc_bits": 3, "snr_db": -5}),
        ("pqnd", {"adc_bits": "ideal", "snr_db": -6}),
        ("pqnd", {"csi": "estimated"}),
    ],
)
def test_a_sweep_counts_what_the_public_functions_give(detector, changes):
    settings = CODED | changes
    row = fp.sweep(**settings, detector=detector, max_frames=40, seed=3, **EVERY_FRAME).iloc[0]
    wrong, wrong_before = replay(fp.Link(**settings), detector, 40, seed=3)
    blocks = wrong.any(axis=-1).sum(axis=-1)
    assert (row.bits, row.bit_errors, row.ber) == (wrong.size, wrong.sum(), wrong.mean())
    assert (row.blocks, row.block_errors, row.bler) == (120, blocks.sum(), blocks.sum() / 120)
    assert (row.squared_block_errors, row.frame_errors) == (blocks @ blocks, (blocks > 0).sum())
    assert 0 < row.bler_low < row.bler < row.bler_high < 1
    assert row.uncoded_ber == pytest.approx(wrong_before.mean(), rel=0.02)
    bits_per_symbol = wrong.shape[-1] / row.active_subcarriers
    assert row.ebn0_db == pytest.approx(row.snr_db - 10 * np.log10(bits_per_symbol))


def test_each_block_of_a_long_frame_is_counted():
    settings = CODED | {"users": 2, "subcarriers": 4300, "snr_db": -3.3}
    row = fp.sweep(**settings, max_frames=12, **EVERY_FRAME).iloc[0]
    wrong = replay(fp.Link(**settings), "pqnd", 12)[0].reshape(12, 2, 2, 4300).any(axis=-1)
    assert (row.blocks, row.block_errors) == (48, wrong.sum()) and 0 < wrong.sum() < 48


def test_a_users_detector_is_decoded_like_ours_even_if_it_spoils_its_inputs():
    def careless(*inputs, **keywords):
        symbols = fp.detect(*inputs, threads=1, **keywords)
        inputs[0][:], inputs[1][:] = 0, np.nan
        return symbols

    settings = CODED | {"active_subcarriers": 28, "max_frames": 30}
    table = fp.sweep(**settings, detector=["pqnd", careless], **EVERY_FRAME)
    counts = table[["bit_errors", "block_errors", "coded_bit_errors", "frame_errors"]].to_numpy()
    assert (counts[0] == counts[1]).all() and counts.all()


def test_the_reference_block_error_rates_are_met():
    reference = pd.read_csv(DATA / "coded_bler.csv")
    names = ["antennas", "users", "subcarriers", "channel", "quantizer", "modulation"]
    axes = {name: reference[name].unique().tolist() for name in [*names, "snr_db", "detector"]}
    table = fp.sweep(**axes, code=fp.LDPC(rate=0.5), max_frames=100, **EVERY_FRAME)
    both = table.merge(reference, on=list(axes), suffixes=("", "_reference"))
    assert len(both) == 6 and (both.blocks == both.blocks_reference).all()
    theirs = both.block_errors_reference
    assert (both.block_errors <= theirs + 2 * theirs**0.5).all()
    np.testing.assert_allclose(both.uncoded_ber, both.uncoded_ber_reference, rtol=0.03)


def test_the_interval_covers_the_block_error_rate_over_200_seeds():
    """The users share a few antennas and one tap, so their blocks tend to fail together."""
    settings = CODED | {"antennas": 8, "subcarriers": 16, "modulation": "qpsk", "snr_db": 0}
    settings |= {"channel": "uniform:taps=1", "detector": "zf"}
    truth = fp.sweep(**settings, max_frames=20_000, seed=200, **EVERY_FRAME).bler[0]
    runs = pd.concat(fp.sweep(**settings, target_errors=10, seed=s, threads=1) for s in range(200))
    assert set(runs.frame_errors) == {10}
    assert ((runs.bler_low <= truth) & (truth <= runs.bler_high)).mean() >= 0.9
    assert (runs.bler_high / runs.bler_low).median() < 6


def test_threads_resuming_and_the_command_line_give_the_same_counts(tmp_path, capsys):
    grid = CODED | {"code": ["none", "ldpc:rate=0.5"], "detector": ["pqnd", "ep"]}
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in CODED.items()]
    path = tmp_path / "coded.csv"
    assert (
        main(["sweep", *flags, "--code=none,LDPC:rate=1/2", "--max-frames=7", "-o", str(path)]) == 0
    )
    names, coded, uncoded = map(str.split, capsys.readouterr().out.splitlines()[1:])
    assert uncoded[names.index("bler")] == "-" and float(coded[names.index("bler")]) > 0
    resumed = fp.sweep(**grid, target_errors=25, output=path)
    assert without_time(resumed).equals(without_time(fp.sweep(**grid, target_errors=25, threads=1)))
    assert sorted(fp.read_results(path).checksum) == sorted(resumed.checksum)

    edited = pd.read_csv(path).assign(checksum="")
    edited.assign(block_errors=edited.blocks + 1).to_csv(path, index=False)
    with pytest.raises(fp.InputError, match="contradict each other"):
        fp.read_results(path)


def zero_forcing(*frame, **keywords):
    return fp.detect(*frame, "zf", threads=1, **keywords)


@pytest.mark.skipif(usable_threads(2) < 2, reason="it needs two cores")
@pytest.mark.parametrize(
    "changes",
    [
        {"channel": "tdl-a"},
        {"adc_bits": 3, "csi": "estimated", "power_spread_db": 6},
        {"adc_bits": "ideal", "active_subcarriers": 450},
    ],
)
def test_threads_that_share_a_frame_give_the_counts_of_one(changes, monkeypatch):
    link = CODED | {"antennas": 130, "users": 9, "subcarriers": 601, "snr_db": -15} | changes
    assert form_of(fp.Link(**link)).is_dense == ("channel" in changes)
    grid = link | {"detector": ["pqnd", "lmmse", zero_forcing], "max_frames": 1}
    alone, layouts, choose = fp.sweep(**grid, threads=1), [], Workload.layout
    monkeypatch.setattr(
        Workload, "layout", lambda *all_: layouts.append(choose(*all_)) or layouts[-1]
    )
    assert_same(fp.sweep(**grid, threads=2), alone)
    assert Layout(1, 2) in layouts and alone.bit_errors.all()


def test_a_cluster_goes_on_from_local_rows_to_the_local_counts(tmp_path):
    grid = CODED | {"adc_bits": [1, 3], "snr_db": [-4, 4, 8], "min_bler": 0.1, "target_errors": 10}
    grid |= {"detector": ["pqnd", zero_forcing], "threads": 1}
    expected = fp.sweep(**grid, max_frames=30)
    assert 4 < len(expected) < 12 and set(expected.stopped_by) == {"target_errors", "max_frames"}
    fp.sweep(**grid, max_frames=3, output=(path := tmp_path / "coded.csv"))
    with LocalCluster(n_workers=1, processes=False, protocol="tcp", **LOOPBACK) as cluster:
        table = fp.sweep(**grid, max_frames=30, output=path, client=cluster.scheduler_address)
    assert_same(table, expected)


def test_an_uncoded_link_has_no_blocks_and_fetches_no_codec(monkeypatch):
    fetched, fetch = [], Entry.__getitem__
    monkeypatch.setattr(Entry, "__getitem__", lambda *both: fetched.append(both[0]) or fetch(*both))
    row = fp.sweep(**SMALL, max_frames=20, code=None).iloc[0]
    frames = fp.Link(**SMALL).draw()
    assert fetched and encode_frame not in fetched and decode_frame not in fetched
    assert (row.code, row.blocks, row.block_errors, row.uncoded_ber) == ("none", 0, 0, row.ber)
    assert row[["bler", "bler_low", "bler_high"]].isna().all()
    assert (frames.message == frames.bits).all()


def test_a_plot_of_block_errors_leaves_out_uncoded_rows(caplog):
    from matplotlib.figure import Figure

    grid = CODED | {"code": ["none", "ldpc", "ldpc:rate=0.75"], "snr_db": [-4, -2]}
    table = fp.sweep(**grid, max_frames=20, threads=1)
    (ax,) = fp.plot(table, x="ebn0_db", y="bler", ax=Figure().add_subplot()).axes
    assert ax.get_legend_handles_labels()[1] == ["LDPC (rate=0.5)", "LDPC (rate=0.75)"]
    half = table[table.code == "ldpc:rate=0.5"]
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), half[["ebn0_db", "bler"]])
    assert ax.get_ylabel() == "Block error rate" and "2 uncoded points" in caplog.text
    (ax,) = fp.plot(table, ax=Figure().add_subplot()).axes
    assert ax.get_legend_handles_labels()[1][0] == "uncoded"
    with pytest.raises(fp.InputError, match="only coded links"):
        fp.plot(table[table.code == "none"], y="bler")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"code": "ldpc:rate=1"}, "from 0.0292969 to 0.95"),
        ({"code": "ldpc:rate=1/0"}, "rate"),
        ({"code": "ldpc:rate=0.05"}, "at least 12 message bits, not 6; the nearest .* rate=0.09"),
        ({"code": "ldpc:rate=0.95", "subcarriers": 8}, "too little parity.* rate=0.9"),
        ({"subcarriers": 8, "active_subcarriers": 3}, "fewer than 4 active subcarriers"),
        ({"code": "polar"}, "choose from none, ldpc"),
    ],
)
def test_a_code_that_does_not_fit_is_refused_with_the_nearest(no_kernels, changes, words):
    for refuses in fp.Link, fp.sweep:
        with pytest.raises(fp.InputError, match=words):
            refuses(**CODED | changes)


def test_convergence_refuses_a_code(no_kernels):
    with pytest.raises(fp.InputError, match="uncoded"):
        fp.convergence(fp.Link(**CODED))
