"""A user's function as the channel."""

import numpy as np
import pandas as pd
import pytest

import fastpqnd as fp
from tests.laws.detection import receive
from tests.support import SMALL, complex_normal, tolerance, without_time

RUN = {"max_frames": 6, "target_errors": None}


def taps(rng, antennas, users):
    return complex_normal(rng, antennas, users, 4) / 2


def paths_with(shape):
    def paths(rng, antennas, users):
        return taps(rng, antennas, users), rng.uniform(-1, 3, shape)

    return paths


def test_it_gets_a_generator_of_the_seed_and_the_frame(precision, dtype):
    frames = fp.Link(**SMALL, channel=taps, power_spread_db=10).draw(2, 7, 3, precision=precision)
    expected = [taps(np.random.default_rng([7, number]), 24, 2) for number in (3, 4)]
    expected *= np.sqrt([[20 / 11], [2 / 11]])
    np.testing.assert_allclose(frames.taps, expected, atol=tolerance(dtype))


@pytest.mark.parametrize("shape", [(4,), (2, 4), (24, 1, 4), (24, 2, 4)])
def test_paths_keep_their_delays(shape, precision, dtype):
    gains, delays = paths_with(shape)(np.random.default_rng([0, 0]), 24, 2)
    phases = np.exp(-2j * np.pi * delays[..., None] * np.fft.fftfreq(16))
    response = fp.Link(**SMALL, channel=paths_with(shape)).draw(precision=precision).response[0]
    np.testing.assert_allclose(response, (gains[..., None] * phases).sum(2), atol=tolerance(dtype))


@pytest.mark.parametrize("channel", [taps, paths_with((2, 4))])
def test_a_sweep_counts_the_drawn_frames(channel):
    def mine(*frame):
        return fp.detect(*frame)

    settings = SMALL | {"channel": channel, "data_symbols": 3, "csi": "estimated", "snr_db": 3}
    link, table = fp.Link(**settings), fp.sweep(**settings, detector=["pqnd", mine], **RUN)
    frames = link.draw(6)
    errors = np.sum(fp.demodulate(receive(fp.detect, link, frames, "pqnd"), 16) != frames.bits)
    assert table.bit_errors.tolist() == [errors, errors] and errors > 0


def test_thresholds_and_estimates_are_those_of_the_same_built_in_model():
    def mine(rng, antennas, users):
        return complex_normal(rng, antennas, users, 5) * np.sqrt(profile.tap_powers())

    settings = SMALL | {"subcarriers": 64, "csi": "estimated", "snr_db": 25}
    profile = fp.Profile([1, 0.05, 0.8, 0.1, 0.9])
    ours, theirs = (fp.Link(**settings, channel=each) for each in (profile, mine))
    assert ours.threshold_var == theirs.threshold_var
    assert theirs.draw(8).csi_nmse.mean() == pytest.approx(ours.draw(8).csi_nmse.mean(), rel=0.2)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda rng, n, k: 3 * taps(rng, n, k), "mean power of"),
        (lambda rng, n, k: taps(np.random.default_rng(), n, k), "does not repeat"),
    ],
)
def test_what_would_mislead_gets_one_warning(function, words, caplog):
    table = fp.sweep(**SMALL | {"snr_db": [0, 5]}, channel=[function, taps], **RUN)
    assert len(caplog.records) == caplog.text.count(words) == 1 and (table.frames == 6).all()


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda h: 1 / 0, "raised ZeroDivisionError: division by zero at line"),
        (lambda h: h[0], "returned shape (2, 4), not (24, 2, L)"),
        (lambda h: h * np.nan, "NaN"),
        (lambda h: h * [[1], [0]], "user 1 a power of 0"),
        (lambda h: None, "a NoneType"),
        (lambda h: np.tile(h, 5), "20 taps, but there are only 16"),
        (lambda h: (h, [0, 1]), "delays of shape (2,)"),
        (lambda h: (h, [0, 1, 2, np.nan]), "not real numbers of samples"),
        (lambda h: (h, np.arange(4) * 1e-7), "look like seconds"),
    ],
)
def test_a_fault_fails_its_points_alone(spoil, words):
    def mine(rng, antennas, users):
        return (spoil if antennas == 24 else np.asarray)(taps(rng, antennas, users))

    grid = SMALL | {"antennas": [24, 8], "snr_db": [0, 5], "csi": "estimated"}
    table = fp.sweep(**grid, channel=mine, **RUN)
    assert table.frames.tolist() == [0, 0, 6, 6]
    assert all(
        "the channel mine: in frame 0" in each and words in each for each in table.failure[:2]
    )
    with pytest.raises(fp.InputError, match="channel='mine'"):
        fp.Link(**SMALL, channel=mine).draw()


@pytest.mark.parametrize("detector", ["pqnd", fp.Custom(lambda *frame: fp.detect(*frame), "own")])
def test_the_frames_before_a_fault_count(detector):
    def mine(rng, antennas, users):
        assert rng.bit_generator.seed_seq.entropy != [0, 4]
        return taps(rng, antennas, users)

    table = fp.sweep(**SMALL, channel=mine, detector=detector, **RUN)
    assert (table.frames[0], table.stopped_by[0]) == (4, "failed")


def test_only_the_same_function_resumes(tmp_path):
    def mine(rng, antennas, users):
        calls.append(1)
        return taps(rng, antennas, users) * float(file.read_text()) * factor

    def run(channel=mine, frames=6):
        return fp.sweep(**SMALL, channel=channel, **RUN | {"max_frames": frames}, output=path)

    path, file, factor, calls = tmp_path / "ber.csv", tmp_path / "gain.txt", 1, []
    file.write_text("1")
    run(frames=3)
    pd.testing.assert_frame_equal(
        without_time(run()), without_time(fp.sweep(**SMALL, channel=mine, **RUN))
    )
    assert run(frames=2).frames[0] == 6
    run(named := fp.CustomChannel(mine, "My $model", "v1"))
    factor = 1.1
    assert run(frames=2).frames[0] == 2
    with pytest.raises(fp.InputError, match="no longer draws what it did"):
        run(named)
    factor = 1
    file.write_text("1.1")
    with pytest.raises(fp.InputError, match="no longer draws what it did"):
        run()
    legend = fp.plot(fp.read_results(path)).axes[0].get_legend_handles_labels()[1]
    assert len(set(legend)) == 3 and r"My \$model" in legend


def test_a_function_of_other_arguments_is_refused():
    with pytest.raises(fp.InputError, match=r"\(rng, antennas, users\)"):
        fp.sweep(channel=lambda antennas, users: 0)
