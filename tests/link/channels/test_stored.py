"""Users' channels in links and sweeps."""

import collections
import itertools
import pickle

import numpy as np
import pandas as pd
import pytest

import fastpqnd as fp
from fastpqnd._cli.main import main
from tests.array_files import WRITERS
from tests.support import SMALL, complex_normal, tolerance, without_time
from tests.twins import link as twin

AXES = ["frame", "antenna", "user", "subcarrier"]


@pytest.fixture
def load(tmp_path):
    def load(gains, axes=AXES):
        np.save(tmp_path / "h.npy", gains)
        return fp.load_channels(tmp_path / "h.npy", axes=axes, centered=False)

    return load


@pytest.fixture
def gains(rng):
    return complex_normal(rng, 10, 30, 5, 16)


def test_every_format_order_and_centring_gives_the_same_counts(gains, tmp_path):
    tables, orders = [], itertools.cycle(list(itertools.permutations(range(4)))[::5])
    for write, centered in itertools.product(WRITERS.values(), [False, True]):
        order, stored = next(orders), np.fft.fftshift(gains, axes=-1) if centered else gains
        write(path := tmp_path / "h.mat", H=stored.transpose(order))
        channel = fp.load_channels(path, axes=[AXES[i] for i in order], centered=centered)
        tables.append(without_time(fp.sweep(**SMALL, channel=channel, max_frames=50)))
    assert tables[0].bit_errors[0] > 0
    for table in tables[1:]:
        pd.testing.assert_frame_equal(table, tables[0], check_exact=True)


@pytest.mark.parametrize("last_axis", ["subcarrier", "tap"])
def test_a_frame_is_sent_over_the_first_antennas(gains, load, last_axis, precision):
    gains = gains[3] if last_axis == "subcarrier" else gains[3, ..., :3] / np.sqrt(3)
    channel = load(gains, ["antenna", "user", last_axis])
    link = fp.Link(antennas=27, users=5, subcarriers=16, channel=channel)
    frames = link.draw(1, 6, 2, precision=precision)
    response = gains[:27] if last_axis == "subcarrier" else np.fft.fft(gains[:27], 16)
    np.testing.assert_allclose(frames.response[0], response, atol=tolerance(precision))
    np.testing.assert_array_equal(frames.received[0], twin.receive(response, frames, 6, 2))


def picks(gains, frames):
    """The stored frame and user of each drawn one."""
    distances = abs(frames.response[:, 0, :, 0, None, None] - gains[:, 0, :, 0])
    assert distances.min(axis=(2, 3)).max() < 1e-6
    return np.divmod(distances.reshape(*distances.shape[:2], -1).argmin(axis=-1), gains.shape[2])


def test_frames_take_turns_and_every_subset_of_users_is_as_likely(gains, load):
    link = fp.Link(**SMALL, channel=load(gains))
    frames, users = picks(gains, link.draw(4000))
    assert (np.sort(frames[:, 0].reshape(-1, 10)) == np.arange(10)).all()
    assert (frames[:, 0] == frames[:, 1]).all() and np.ptp(frames[:3, 0]) > 5
    counts = collections.Counter(map(tuple, users))
    assert counts.keys() == set(itertools.permutations(range(5), 2))
    assert all(abs(count - 200) < 55 for count in counts.values())
    np.testing.assert_array_equal(picks(gains, link.draw(9, precision="float64"))[1], users[:9])
    assert (picks(gains, link.draw(9, seed=1))[1] != users[:9]).any()


def test_a_changed_file_does_not_resume_into_old_counts(gains, load, tmp_path):
    options = {"output": tmp_path / "ber.csv", "max_frames": 20, "target_errors": None}
    before = fp.sweep(**SMALL, channel=load(gains), **options)
    pd.testing.assert_frame_equal(fp.sweep(**SMALL, channel=load(gains), **options), before)
    gains[-1, -1, -1, -1] += 1e-9
    fp.sweep(**SMALL, channel=load(gains), **options | {"max_frames": 5})
    assert fp.read_results(options["output"]).frames.tolist() == [20, 5]


def test_a_channel_travels_as_its_path_and_must_not_change_on_the_way(gains, load):
    sent = pickle.dumps(channel := load(gains))
    assert len(sent) < 1000
    load(gains[::-1])
    with pytest.raises(fp.InputError, match="has changed"):
        pickle.loads(sent)
    assert load(gains) == pickle.loads(sent) == channel


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"antennas": 31}, r"antennas=31: the channel's file holds 30"),
        ({"users": 6}, r"users=6: the channel's file holds 5"),
        ({"subcarriers": 32}, r"subcarriers=32: the channel's file holds 16"),
        ({}, r"frame 9, user 4 is zero.*subcarrier 8.*active_subcarriers"),
    ],
)
def test_a_link_that_does_not_fit_the_file_is_refused(gains, load, no_kernels, changes, message):
    gains[9, :, 4, 8] = 0
    assert fp.Link(**SMALL, channel=load(gains), active_subcarriers=15).users == 2
    with pytest.raises(fp.InputError, match=message):
        fp.sweep(**SMALL | changes, channel=load(gains))


def test_the_command_line_reads_a_channel_file(gains, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    WRITERS["v7.3"](tmp_path / "h.mat", H=3 * gains[0], other=gains[1])
    link = "sweep --antennas 24 --subcarriers 16 --snr-db 9 --max-frames 9 --channel h.mat,sds"
    layout = "--axes antenna,user,subcarrier --variable H --centered"
    assert main([*link.split(), *layout.split(), "--normalize", "user", "-o", "ber.csv"]) == 0
    axes = AXES[1:]
    channel = fp.load_channels("h.mat", axes=axes, variable="H", centered=True, normalize="user")
    assert fp.read_results("ber.csv").channel.tolist() == [str(channel), "sds"]
    assert "warning" not in capsys.readouterr().err

    assert main([*link.split(), *layout.split()]) == 0
    assert "warning: the channel in h.mat has a mean power of +9" in capsys.readouterr().err
    for arguments, message in [
        (link, "--variable=None: name the variable"),
        (f"sweep {layout}", "--axes='antenna,user,subcarrier': give --channel a file"),
        (f"sweep --channel g.mat {layout}", "--channel='g.mat'"),
    ]:
        assert main(arguments.split()) == 2 and message in capsys.readouterr().err


def test_zeros_for_a_guard_band_or_after_the_taps_change_nothing(tmp_path):
    full = fp.Link(antennas=64, subcarriers=64).draw(40, precision="float64").response
    links = []
    for gains, last in [
        (full, "subcarrier"),
        (full * twin.active_mask(40, 64), "subcarrier"),
        (np.fft.ifft(full), "tap"),
        (np.fft.ifft(full)[..., :8], "tap"),
    ]:
        np.save(path := tmp_path / "h.npy", gains)
        channel = fp.load_channels(path, axes=[*AXES[:3], last], centered=False, normalize="user")
        settings = {"antennas": 64, "subcarriers": 64, "active_subcarriers": 40, "snr_db": 30}
        links.append(fp.Link(**settings, channel=channel))
    assert len({link.threshold_var for link in links}) == 1
    for link in links:
        assert np.mean(abs(link.draw(40).response[..., :20]) ** 2) == pytest.approx(1, abs=0.05)
        np.testing.assert_allclose(link.channel.tap_powers()[:8], fp.SDS().tap_powers(), atol=0.02)


def test_a_files_scale_does_not_matter_as_an_estimators_prior(gains, load):
    inputs = fp.quantize(gains[:4, :, 0]), gains[4:8, 0], 0.1
    with pytest.warns(UserWarning, match="-80.0 dB"):
        faint = load(1e-4 * gains)
    expected = fp.estimate_channel(*inputs, channel=load(gains))
    np.testing.assert_allclose(fp.estimate_channel(*inputs, channel=faint), expected, atol=1e-6)


def test_a_flag_overrides_a_study_files_channel_file(gains, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    WRITERS["npy"](tmp_path / "h.dat", H=gains)
    (tmp_path / "s.toml").write_text(
        f"channel = 'h.dat'\naxes = {AXES}\ncentered = false\nnormalize = 'user'\n"
        "antennas = 24\nsubcarriers = 16\nmax_frames = 2"
    )
    for flags, label in ([], "file"), (["--normalize=none"], "file"), (["--channel=sds"], "sds"):
        assert main(["sweep", "--config", "s.toml", *flags]) == 0
        assert f"channel={label}" in capsys.readouterr().out
