import numpy as np
import pytest

import fastpqnd as fp
from tests.support import detect_frames, random_link

NEARLY_FLAT = {"users": 2, "modulation": "16qam", "channel": "tdl-d", "quantizer": "ztq"}
LONE_USER = {"users": 1, "modulation": "256qam", "quantizer": "ztq"}


def warnings_of(caplog, **settings):
    caplog.clear()
    fp.sweep(**{"max_frames": 20, "target_errors": None, **settings})
    return [message for message in caplog.messages if "diverged" in message]


@pytest.mark.parametrize(("detector", "link"), [("pqnd", NEARLY_FLAT), ("gamp", LONE_USER)])
def test_a_sweep_warns_once_and_names_auto(detector, link, caplog):
    (message,) = warnings_of(caplog, **link, snr_db=[0, 38, 40], detector=["zf", detector])
    assert message.startswith(f"fastpqnd: {detector} diverged") and '"auto"' in message
    assert not warnings_of(caplog, **link, snr_db=40, detector=["zf", "ep", "auto"])


@pytest.mark.parametrize("threads", [1, 2])
def test_it_counts_the_frames_whose_steps_overshoot(threads, caplog):
    link = NEARLY_FLAT | {"snr_db": 17}
    frames = fp.Link(**link).draw(20)
    iterates = detect_frames(frames, "16qam", "pqnd", fp.trace).estimates
    before, after, last = (iterates[:, t] - frames.symbols for t in (-3, -2, -1))
    energies = [(abs(each) ** 2).sum(axis=(1, 2)) for each in (after - before, before, after, last)]
    diverged = np.sum(energies[0] - (energies[1] - energies[2]) > energies[3] / 4)
    assert 3 <= diverged < 20
    (message,) = warnings_of(caplog, **link, threads=threads)
    assert f"on {diverged} of 20 frames" in message


def test_healthy_points_are_silent(caplog, rng):
    detectors = ["pqnd", "gamp", "pqnd:iterations=1", "pqnd:iterations=4"]
    link = {"users": [2, 10], "modulation": ["qpsk", "64qam"], "quantizer": ["ztq", "prq"]}
    assert not warnings_of(caplog, **link, snr_db=[-30, 0, 20], detector=detectors, max_frames=6)
    for _ in range(30):
        link = random_link(rng) | {"snr_db": rng.uniform(-20, 10)}
        assert not warnings_of(caplog, **link, detector=detectors[:2], max_frames=6), link
