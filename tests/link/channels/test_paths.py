"""Users' channels as paths with their own delays."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.io

import fastpqnd as fp
from fastpqnd._cli.main import main
from fastpqnd._runtime import memory_budget
from tests.support import SMALL, complex_normal, without_time

AXES = "frame,antenna,user,path"
SPACING = {"subcarrier_spacing_khz": 120}


@pytest.fixture
def gains(rng):
    return 1e-4 * complex_normal(rng, 6, 24, 3, 5) * rng.uniform(0.3, 1, (6, 1, 3, 1))


@pytest.fixture
def delays(rng):
    return rng.uniform(0, 2e-6, (6, 3, 5))


def load(gains, delays, **options):
    defaults = {"axes": AXES, "normalize": "frame", **SPACING}
    return fp.load_channels(gains, delays=delays, **defaults | options)


def centered_response(gains, delays, subcarriers):
    """The twin: a sum over paths at each subcarrier's frequency, from the lowest up."""
    hertz = (np.arange(subcarriers) - subcarriers // 2) * 120e3
    return np.sum(gains[..., None] * np.exp(-2j * np.pi * delays[..., None] * hertz), axis=-2)


def as_response(gains, delays, subcarriers, normalize="frame"):
    response = centered_response(gains, delays, subcarriers)
    axes = "frame,antenna,user,subcarrier"
    return fp.load_channels(response, axes=axes, centered=True, normalize=normalize)


@pytest.mark.parametrize("normalize", ["frame", "user"])
@pytest.mark.parametrize("csi", ["perfect", "estimated"])
def test_paths_and_their_response_give_the_same_counts(gains, delays, normalize, csi):
    settings = SMALL | {"max_frames": 30, "csi": csi, "active_subcarriers": 12, "snr_db": 5}
    paths = load(gains, delays, normalize=normalize)
    table = fp.sweep(**settings | {"subcarriers": [15, 32]}, channel=paths)
    assert table.channel.tolist() == [str(paths)] * 2 and table.bit_errors.all()
    for row, subcarriers in enumerate([15, 32]):
        response = as_response(gains, delays[:, None], subcarriers, normalize)
        expected = fp.sweep(**settings | {"subcarriers": subcarriers}, channel=response)
        same = [name for name in without_time(table) if name not in ("channel", "checksum")]
        pd.testing.assert_series_equal(table.loc[row, same], expected.loc[0, same].rename(row))


@pytest.mark.parametrize(
    ("shape", "as_gains"),
    [
        ((5,), (1, 1, 1, 5)),
        ((3, 5), (1, 1, 3, 5)),
        ((6, 5), (6, 1, 1, 5)),
        ((6, 3, 5), (6, 1, 3, 5)),
        ((6, 1, 3, 5), (6, 1, 3, 5)),
        ((24, 3, 5), (1, 24, 3, 5)),
        ((6, 24, 3, 5), (6, 24, 3, 5)),
    ],
)
def test_delays_may_lack_the_axes_on_which_they_do_not_vary(rng, gains, shape, as_gains):
    delays = rng.uniform(0, 2e-6, shape)
    channel, full = load(gains, delays), np.broadcast_to(delays.reshape(as_gains), gains.shape)
    np.testing.assert_allclose(channel.at(9).gains, as_response(gains, full, 9).gains, atol=1e-12)
    assert channel == load(gains, full)


def test_one_path_needs_no_axis_of_several(gains, delays):
    gains, delays = gains[..., :1], delays[..., :1]
    assert load(gains, delays) == load(gains, delays[:, None])


def test_delays_that_fit_in_two_ways_are_not_guessed(gains, delays):
    gains = gains[:, :3]
    with pytest.raises(fp.InputError, match="'frame,antenna,path' or 'frame,user,path'"):
        load(gains, delays)
    assert load(gains, delays.T, delay_axes="path,user,frame") == load(gains, delays[:, None])


def test_the_digest_covers_delays_spacing_and_scaling(gains, delays):
    changes = [{}, {"subcarrier_spacing_khz": 60}, {"normalize": "user"}]
    channels = [load(gains, delays, **each) for each in changes] + [load(gains, delays / 3)]
    assert len(set(map(str, channels))) == 4


def test_sionnas_arrays_load_as_they_are_and_travel_as_their_file(tmp_path, gains, delays):
    gains[2, :, 1, 3:], delays[2, 1, 3:] = 0, -1  # its padding
    a, tau = gains[:, None, :, :, None, :, None], delays[:, None]
    np.savez(path := tmp_path / "cir.npz", a=a, tau=tau)
    np.save(tmp_path / "tau.npy", tau)
    expected = as_response(gains, delays[:, None], 16).gains
    for where in "tau", tmp_path / "tau.npy", tau:
        channel = load(path, where, variable="a", axes="frame,_,antenna,user,_,path,_")
        sent = pickle.dumps(channel)
        assert (len(sent) < 1000) == (where is not tau)
        np.testing.assert_allclose(pickle.loads(sent).at(16).gains, expected, atol=1e-12)


@pytest.mark.parametrize("earliest", [-2e-9, -1e-6])
def test_delays_may_be_negative_beside_padding(gains, delays, earliest):
    delays = delays[:, None] + np.linspace(earliest, 0, 24)[:, None, None]
    delays[..., 0] = np.linspace(earliest, -earliest, 24)[:, None]
    gains[2, :, 1, 3:], delays[2, :, 1, 3:] = 0, -1
    expected = as_response(gains, delays, 16).gains
    np.testing.assert_allclose(load(gains, delays).at(16).gains, expected, atol=1e-12)


@pytest.mark.parametrize(("antennas", "delay"), [(24, 0), (24, np.nan), (5, np.nan), (5, -1)])
def test_paths_may_be_padded_with_nan(gains, delays, antennas, delay):
    delays, padding = delays[:, None].repeat(24, axis=1), np.s_[2, :antennas, 1, 3:]
    gains[padding], delays[padding] = 0, delay
    expected = load(gains, delays)
    gains[padding] = np.nan
    assert load(gains, delays) == expected and np.isnan(gains).any()


@pytest.mark.parametrize(("antennas", "value"), [(1, np.nan), (24, np.inf)])
def test_other_gains_that_are_not_finite_are_refused(gains, delays, antennas, value):
    gains[2, :antennas, 1, 4] = value
    with pytest.raises(fp.InputError, match=r"^path=.*frame 2, antenna 0, user 1, path 4"):
        load(gains, delays)


def test_quadrigas_struct_loads_by_flags_and_by_a_study_file(tmp_path, monkeypatch, gains, delays):
    monkeypatch.chdir(tmp_path)
    struct = {"coeff": gains.transpose(1, 2, 3, 0), "delay": delays.transpose(2, 0, 1)}
    scipy.io.savemat("c.mat", {"c": struct})
    (tmp_path / "s.toml").write_text(
        "channel = 'c.mat'\nvariable = 'c.coeff'\naxes = 'antenna,user,path,frame'\n"
        "delays = 'c.delay'\ndelay_axes = ['path', 'frame', 'user']\nnormalize = 'frame'\n"
    )
    flags = "--subcarrier-spacing-khz 120 --antennas 24 --subcarriers 16 --snr-db 9 --max-frames 9"
    assert main(["sweep", "--config", "s.toml", *flags.split(), "-o", "ber.csv"]) == 0
    assert fp.read_results("ber.csv").channel.tolist() == [str(load(gains, delays))]


def test_captured_signs_are_detected_over_paths(tmp_path, monkeypatch, gains, delays):
    monkeypatch.chdir(tmp_path)
    response = np.fft.ifftshift(centered_response(gains, delays[:, None], 16), axes=-1)
    np.savez("all.npz", a=gains, tau=delays, H=response, r=fp.quantize(response[:, :, 0]))
    common = (
        "detect --modulation qpsk --snr-db 9 --received all.npz --received-variable r "
        "--received-axes frame,antenna,sample --channel all.npz --channel-variable"
    )
    paths = f"a --channel-axes {AXES} --delays tau --subcarrier-spacing-khz 120 -o a.npz"
    plain = "H --channel-axes frame,antenna,user,subcarrier --no-centered -o b.npz"
    assert main(f"{common} {paths}".split()) == main(f"{common} {plain}".split()) == 0
    with np.load("a.npz") as found, np.load("b.npz") as expected:
        np.testing.assert_allclose(found["symbols"], expected["symbols"], atol=1e-9)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda d: d * 1e9, {}, r"delays=.*symbol lasts 8.33e-06 s.*in seconds \(1 ns is 1e-9\)"),
        (lambda d: d * 1e6, {}, "delays=.*in seconds"),
        (lambda d: d * 1e-9, {}, "delays=.*converted twice"),
        (lambda d: d, {"subcarrier_spacing_khz": 120e3}, "delays=.*the spacing in kHz"),
        (lambda d: d, {"subcarrier_spacing_khz": None}, "subcarrier_spacing_khz=None: paths need"),
        (lambda d: d, {"subcarrier_spacing_khz": 0}, "subcarrier_spacing_khz=0: use a positive"),
        (lambda d: -d, {}, "delays=.*at frame 0, user 0, path 0.*cannot be negative"),
        (lambda d: np.where(d > 1e-6, -1, d), {}, "delays=.*holds -1 .*padding.*has a gain"),
        (lambda d: np.where(d > 1e-6, -3, d), {}, "delays=.*first path comes 3 s early"),
        (lambda d: d * np.nan, {}, "delays=.*nan at frame 0.*finite"),
        (lambda d: d * 1j, {}, "delays=.*complex"),
        (lambda d: None, {}, "delays=None: paths need their delays"),
        (lambda d: "tau", {}, "delays='tau': an array has no variables"),
        (lambda d: d[..., :4], {}, r"delay_axes=None: .*\(6, 3, 4\) does not fit.*path 5"),
        (lambda d: d[:2, None], {}, "delays=.*2 along frame, but the gains have 6"),
        (lambda d: d[..., :1], {"delay_axes": "frame,user,path"}, "delays=.*1 along path"),
        (lambda d: d, {"delay_axes": "frame,user,tap"}, "delay_axes=.*unknown axis 'tap'"),
        (lambda d: d, {"centered": True}, "centered=True: only subcarriers"),
        (lambda d: d, {"axes": "frame,antenna,user,tap"}, "delays=.*only paths take this"),
    ],
)
def test_bad_delays_get_a_message(gains, delays, change, options, message):
    with pytest.raises(fp.InputError, match=f"^{message}"):
        load(gains, change(delays), **options)


def test_a_spacing_in_megahertz_gets_a_warning(gains, delays, caplog):
    load(gains, delays, subcarrier_spacing_khz=0.12)
    assert "subcarrier_spacing_khz=0.12 is unusual" in caplog.text


def test_path_loss_that_is_kept_warns(gains, delays):
    with pytest.warns(UserWarning, match=r"the channel has a mean power of -7\d.\d dB"):
        load(gains, delays, normalize=None)


def test_a_response_beyond_the_free_memory_is_refused(monkeypatch, gains, delays, no_kernels):
    monkeypatch.setattr(memory_budget, "available_bytes", lambda: 2**25)
    with pytest.raises(fp.InputError, match=r"subcarriers=4096: needs 54 MiB.*fewer frames"):
        fp.sweep(**SMALL | {"subcarriers": 4096}, channel=load(gains, delays))
