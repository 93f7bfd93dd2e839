import re
import shlex

import matplotlib.pyplot as plt
import numpy as np
import pytest
import scipy.io

import fastpqnd as fp
from fastpqnd._cli import detect
from fastpqnd._cli.main import main
from fastpqnd._plots.constellation import plot_constellation
from tests.array_files import WRITERS
from tests.support import complex_normal
from tests.twins.qam import constellation

LINK = fp.Link(antennas=48, users=2, subcarriers=15, modulation="16qam", snr_db=20)
FILES = (
    "--received r.npy --received-axes frame,antenna,sample "
    "--channel h.npy --channel-axes frame,antenna,user,subcarrier --no-centered "
    "--thresholds t.npy --thresholds-axes frame,antenna"
)


@pytest.fixture(scope="module")
def frames():
    return LINK.draw(3, seed=1, precision="float64")


@pytest.fixture(autouse=True)
def in_folder_of_arrays(in_empty_folder, frames):
    save(r=frames.received, h=frames.response, t=frames.thresholds)


def save(**arrays):
    for name, array in arrays.items():
        np.save(f"{name}.npy", array)


def run(flags):
    """Later flags override earlier ones."""
    return main(shlex.split(f"detect --modulation 16qam -o out.npz {flags}"))


def detected(flags):
    assert run(flags) == 0
    with np.load("out.npz") as file:
        return dict(file)


def assert_matches_library(found, received, response, thresholds, noise_var, **options):
    """Frame by frame, at unit power. Any guard band must be the subcarriers 6 to 9."""
    assert len(found["symbols"]) == len(received)
    for frame, (r, h, t) in enumerate(zip(received, response, thresholds, strict=True)):
        used = np.delete(h, range(6, 10), -1) if "active_subcarriers" in options else h
        gain = np.mean(abs(used) ** 2)
        inputs = r, h / gain**0.5, noise_var / gain, "16qam", t / gain**0.5
        close = {"rtol": 1e-7, "atol": 1e-7, "strict": True}
        np.testing.assert_allclose(found["symbols"][frame], fp.detect(*inputs, **options), **close)
        np.testing.assert_allclose(found["llr"][frame], fp.llr(*inputs, **options), **close)
    active = options.get("active_subcarriers")
    bits = fp.demodulate(found["symbols"], "16qam", active_subcarriers=active)
    np.testing.assert_array_equal(found["bits"], bits)


@pytest.mark.parametrize("form", [form for form in WRITERS if form != "npy"])
def test_one_file_of_raw_transposed_centred_arrays_gives_the_bits_sent(tmp_path, frames, form):
    gain = 1e-9
    response = np.fft.fftshift(frames.response, -1) * gain**0.5
    arrays = {"r": frames.received.T, "H": response.T, "tau": frames.thresholds.T * gain**0.5}
    WRITERS[form](tmp_path / "all", **arrays)
    found = detected(
        "--received all --received-variable r --received-axes sample,antenna,frame "
        "--channel all --channel-variable H --channel-axes subcarrier,user,antenna,frame "
        "--thresholds all --thresholds-variable tau --thresholds-axes antenna,frame "
        f"--centered --noise-var {gain * frames.noise_var}"
    )
    assert_matches_library(found, frames.received, frames.response, frames.thresholds, 0.01)
    assert np.mean(found["bits"] != frames.bits) < 0.02
    assert np.mean((found["llr"] < 0) != frames.bits) < 0.02


def test_the_snr_is_the_mean_power_of_all_frames_over_the_noise(frames, capsys):
    losses = np.array([1e-4, 2e-4, 5e-5])
    response = frames.response * losses[:, None, None, None]
    save(h=response, t=(thresholds := frames.thresholds * losses[:, None]))
    found = detected(f"{FILES} --snr-db 17 --detector ep")
    power = np.mean(abs(response) ** 2)
    noise_var = power / 10**1.7
    assert_matches_library(found, frames.received, response, thresholds, noise_var, detector="ep")
    assert capsys.readouterr().out.splitlines() == [
        f"frames=3 antennas=48 users=2 subcarriers=15 channel_power={power:.3g} "
        f"threshold_power={np.mean(abs(thresholds) ** 2):.3g} snr_db=17",
        "saved out.npz: symbols (3, 2, 15), bits (3, 2, 60), llr (3, 2, 60)",
    ]


def test_one_set_of_taps_and_thresholds_serves_every_frame(frames):
    save(h=np.fft.ifft(frames.response[0])[..., :8], t=frames.thresholds[0])
    found = detected(
        "--received r.npy --received-axes frame,antenna,sample --thresholds t.npy "
        "--channel h.npy --channel-axes antenna,user,tap --noise-var 0.01"
    )
    shared = [frames.response[0]] * 3, [frames.thresholds[0]] * 3
    assert_matches_library(found, frames.received, *shared, 0.01)


def test_an_empty_guard_band_counts_for_neither_power_nor_bits(frames):
    response = frames.response.copy()
    response[..., 6:10] = 0
    save(h=response)
    found = detected(f"{FILES} --noise-var 0.01 --active-subcarriers 11")
    arrays = frames.received, response, frames.thresholds
    assert_matches_library(found, *arrays, 0.01, active_subcarriers=11)


def test_a_lone_frame_gives_a_matlab_file_without_that_axis_and_a_figure(tmp_path, frames):
    save(r=frames.received[0], h=frames.response[0].astype(np.complex64))
    flags = (
        "--received r.npy --received-axes antenna,sample --snr-db 10 "
        "--channel h.npy --channel-axes antenna,user,subcarrier --no-centered"
    )
    expected = detected(flags)
    assert expected["symbols"].shape == (2, 15) and expected["symbols"].dtype == np.complex64
    assert run(f"{flags} -o out.MAT --plot out.pdf") == 0
    found = scipy.io.loadmat("out.MAT")
    for name in "symbols", "bits", "llr":
        np.testing.assert_array_equal(found[name], expected[name], strict=True)
    assert (tmp_path / "out.pdf").read_bytes().startswith(b"%PDF")


def test_the_constellation_marks_the_true_points_and_counts_what_it_leaves_out(rng):
    symbols = 0.1 * complex_normal(rng, 100)
    symbols[0] = 1e3
    figure = plot_constellation(np.r_[symbols, np.zeros(900)], "64qam", "")
    plt.close(figure)
    _, dots, marks = figure.axes[0].collections
    assert dots.get_label() == "1,000 detected (1 out of view)"
    points = np.sort_complex((marks.get_offsets().data @ [1, 1j]).round(9))
    np.testing.assert_allclose(points, np.sort_complex(constellation(64)[1].round(9)))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--snr-db 3", r"exactly one of --noise-var and --snr-db"),
        ("--noise-var 0", r"--noise-var=0: use a positive"),
        ("--noise-var 1e-30", r"--noise-var=1e-30: over 200 dB"),
        ("--modulation 32psk", r"--modulation='32psk'"),
        ("--detector pqdn", r"--detector='pqdn'"),
        ("--active-subcarriers 16", r"--active-subcarriers=16: more than the 15"),
        ("--received none.npy", r"--received='none.npy': No such file"),
        ("--received bits.npy", r"--received=.*holds 0 at frame 0, antenna 0, sample 0.*±1±1j"),
        ("--received-axes antenna,sample", r"--received-axes=.*\(3, 48, 15\)"),
        ("--received-axes frame,sample,antenna", r"=.*48 antennas, but .* have 15"),
        ("--received prefixed.npy", r"--channel=.*15 subcarriers, but .* 18 samples.*prefix"),
        ("--received short.npy --channel-axes frame,antenna,user,tap", r"--channel=.*15 taps"),
        ("--channel two.npy", r"--channel='two.npy': it has 2 frames, but .* have 3"),
        ("--channel-variable H", r"--channel-variable='H': a .npy file has no variables"),
        ("--channel-axes frame,antenna,user,tap --centered", r"--centered=True"),
        ("--channel silent.npy", r"--channel='silent.npy': user 1 has a power of 0 in frame 0"),
        ("--channel notched.npy", r"--channel='notched.npy': frame 0.*zero .* on subcarrier 7"),
        ("--thresholds-axes antenna,frame", r"--thresholds='t.npy': it has 3 antennas"),
        ("-o out.csv", r"--output='out.csv'.*\.npz or \.mat"),
        ("-o missing/out.npz", r"--output=.*does not exist"),
        ("--channel link.npy -o h.npz", r"--output=.*also an input"),
        ("--plot out.pgn", r"--plot='out.pgn'"),
    ],
)
def test_bad_input_is_one_line_that_names_the_flag(tmp_path, frames, capsys, flags, message):
    r, h = frames.received, frames.response
    save(bits=np.zeros(r.shape, int), prefixed=np.dstack([r[..., -3:], r]), short=r[..., :8])
    save(two=h[:2], silent=h * [[1], [0]], notched=h * (np.arange(15) != 7))
    np.savez("h.npz", h)
    (tmp_path / "link.npy").symlink_to("h.npz")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert run(f"{FILES} --noise-var 0.01 {flags}") == 2
    output = capsys.readouterr()
    assert re.fullmatch(f"fastpqnd: error: .*{message}.*\n", output.err) and not output.out
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("left_out", "message"),
    [
        ("--no-centered", "--centered=None: say where DC is"),
        ("--thresholds t.npy", "--thresholds-axes='frame,antenna': give the file too"),
        ("--received-axes frame,antenna,sample", "--received-axes=None: name the array's axes"),
        ("--snr-db 20", "exactly one of"),
    ],
)
def test_nothing_left_out_is_guessed(capsys, left_out, message):
    assert run(f"{FILES} --snr-db 20".replace(left_out, "")) == 2
    assert message in capsys.readouterr().err


def test_results_too_large_for_matlab_are_refused_before_detection(monkeypatch, capsys, no_kernels):
    monkeypatch.setattr(detect, "_MOST_MATLAB_BYTES", 3 * 2 * 60 * 8)
    assert run(f"{FILES} --snr-db 20 -o out.mat") == 2
    assert "write a .npz" in capsys.readouterr().err
