import numpy as np
import pandas as pd
import pytest

import fastpqnd as fp
from tests.support import (
    DATA,
    SMALL,
    complex_normal,
    detect_frames,
    over_the_air,
    standard_error,
    varied_link,
)
from tests.twins import link as link_twin
from tests.twins.detectors import DenseProblem

HARD_LINKS = pd.read_csv(DATA / "hard_links.csv")
ALMOST_NO_NOISE = {"modulation": "64qam", "quantizer": "ztq", "snr_db": 35}


def ber(frames, detector="auto", **link):
    return fp.sweep(**link, detector=detector, max_frames=frames, target_errors=None).ber.to_numpy()


@pytest.mark.parametrize("likeness", [0, 0.9])
def test_it_solves_only_for_correlated_users_and_every_iterate_is_the_twins(likeness, rng):
    (_, response, noise_var, order, thresholds), symbols = over_the_air(rng, (48, 3, 16), 16, 1.0)
    response = np.sqrt(1 - likeness) * response + np.sqrt(likeness) * response[:, :1]
    samples = link_twin.apply(response, symbols) + complex_normal(rng, 48, 16)
    inputs = link_twin.quantize(samples, thresholds), response, noise_var, order, thresholds
    twin = DenseProblem(*inputs)
    twin.auto()
    assert twin.was_careful == bool(likeness)
    np.testing.assert_allclose(fp.trace(*inputs, "auto").estimates, twin.iterates, atol=1e-9)


def test_locked_decisions_are_heated_as_in_the_twin():
    link = fp.Link(
        antennas=16, users=1, subcarriers=20, channel="uniform:taps=2", **ALMOST_NO_NOISE
    )
    frames, heated = link.draw(12, precision="float64"), 0
    for f, estimate in enumerate(detect_frames(frames, "64qam", "auto")):
        inputs = frames.received[f], frames.response[f], frames.noise_var, 64, frames.thresholds[f]
        twin = DenseProblem(*inputs)
        np.testing.assert_allclose(estimate, twin.auto(), atol=1e-5)
        heated += twin.heats
    assert heated


def test_heating_frees_a_lone_user():
    link = ALMOST_NO_NOISE | {"users": 1, "modulation": "256qam"}
    heated, too_short_to_heat = ber(60, ["auto", "auto:iterations=40"], **link)
    assert heated < too_short_to_heat / 4


def test_an_easy_link_takes_few_iterations():
    frames = fp.Link(users=10, modulation="16qam", channel="lds", snr_db=10).draw(5)
    iterates = detect_frames(frames, "16qam", "auto", fp.trace).estimates
    assert (iterates[:, 7:] == iterates[:, -1:]).all()


@pytest.mark.parametrize("row", HARD_LINKS.index)
def test_it_is_near_the_best_tuned_detector_on_the_hard_links(row):
    link = HARD_LINKS.loc[:, :"snr_db"].to_dict("records")[row]
    assert ber(200, **link)[0] <= max(2 * HARD_LINKS.best[row], 2e-5)


def test_unequal_powers():
    link = {"users": 8, "modulation": "16qam", "quantizer": "ztq", "snr_db": 30}
    assert ber(100, **link, power_spread_db=15)[0] < 1e-4


def test_a_lone_user_with_an_estimated_channel():
    link = {"antennas": 64, "users": 1, "modulation": "64qam", "quantizer": "ztq"}
    assert (ber(100, **link, csi="estimated", snr_db=[20, 30, 40]) < 1e-3).all()


def test_a_line_of_sight_from_users_a_beamwidth_apart(rng):
    angles = rng.uniform(-0.1, 0.1, (20, 1, 4, 1))
    taps = 0.15 * complex_normal(rng, 20, 64, 4, 4)
    taps[..., :1] += np.exp(1j * np.pi * np.arange(64)[:, None, None] * angles)
    channel = fp.load_channels(taps, axes="frame,antenna,user,tap", normalize="user")
    link = {"antennas": 64, "users": 4, "modulation": "16qam", "quantizer": "ztq", "snr_db": 15}
    auto, *others = ber(40, ["auto", "ep", "gamp"], **link, channel=channel, subcarriers=64)
    assert auto < min(others)


@pytest.mark.parametrize(("adc_bits", "links"), [(1, 20), (3, 5), ("ideal", 5)])
def test_it_is_never_far_behind_on_random_links(adc_bits, links, rng):
    for seed in range(links):
        link = varied_link(rng) | {"seed": seed, "adc_bits": adc_bits}
        detectors = ["auto", "ep", "gamp", "pqnd"]
        table = fp.sweep(**link, detector=detectors, max_frames=12, target_errors=None)
        doubt = standard_error(table)
        assert (table.ber[0] <= 1.2 * table.ber + 3 * np.hypot(doubt[0], doubt)).all(), link


@pytest.mark.parametrize("label", ["auto", "Auto"])
def test_a_users_detector_of_that_name_still_runs_and_resumes(label, tmp_path):
    mine = fp.Custom(lambda *inputs: fp.detect(*inputs, "zf"), label, version="v1")
    options = {**SMALL, "target_errors": None, "output": tmp_path / "mine.csv"}
    fp.sweep(**options, detector=mine, max_frames=2)
    table = fp.sweep(**options, detector=[mine, "zf"], max_frames=4)
    assert table.detector.tolist() == [label, "zf"] and table.ber.nunique() == 1
    assert len(fp.read_results(options["output"])) == 2
    with pytest.raises(fp.InputError, match="two detectors have this label"):
        fp.sweep(**SMALL, detector=[mine, "auto"])


@pytest.mark.parametrize(
    ("shape", "modulation", "channel", "adc_bits", "snr_db", "frames", "rival"),
    [
        ((16, 4, 128), "16qam", "lds", "ideal", 50, 200, "zf"),
        ((16, 4, 128), "16qam", "lds", 6, 50, 200, "zf"),
        ((64, 16, 128), "16qam", "lds", 6, 50, 40, "zf"),
        ((8, 2, 256), "64qam", "sds", 8, 50, 100, "zf"),
        ((1, 1, 256), "256qam", "tdl-c", "ideal", 40, 100, "zf"),
        ((16, 16, 12), "qpsk", "uniform:taps=1", 5, 25, 200, "ep"),
    ],
)
def test_it_does_not_floor_behind_a_fine_adc(
    shape, modulation, channel, adc_bits, snr_db, frames, rival
):
    link = dict(zip(["antennas", "users", "subcarriers"], shape, strict=True))
    link |= {"modulation": modulation, "channel": channel, "adc_bits": adc_bits, "snr_db": snr_db}
    table = fp.sweep(**link, detector=["auto", rival], max_frames=frames, target_errors=None)
    assert table.bit_errors[0] <= 1.1 * table.bit_errors[1] + 3
