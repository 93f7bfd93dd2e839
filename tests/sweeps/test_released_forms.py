"""A detector that holds our objects keeps the default version that 9af6f3c gave it."""

import functools
from pathlib import Path

import numpy as np
import pytest

import fastpqnd as fp
from fastpqnd._link.settings import LINK_SETTINGS
from fastpqnd._sweeps.code_digest import fingerprint

# From that commit's `fingerprint`. No bytecode goes into them, so they hold on every Python.
RELEASED = {
    "link": "x11dfa98c",
    "other link": "x99e892e9",
    "draw": "x12b453c6",
    "frames": "xc25680c9",
    "trace": "x133e989a",
    "detectors": "xd9c2ab8b",
    "tuned": "x6839cbc9",
    "custom": "x5612c84e",
    "channels": "x506497bd",
    "quantizers": "x8ae3ef57",
    "functions": "x6276bd1c",
    "loaded": "x414f38f3",
    "loaded and used": "x55e75260",
    "link on loaded": "x00714c0f",
}


def held_objects():
    """What a detector may hold. A loaded channel's digest covers its path, so that is fixed."""
    np.save("h.npy", np.arange(1.0, 25).reshape(3, 2, 4))
    layout = {"axes": "antenna,user,subcarrier", "centered": True, "normalize": "user"}
    load = functools.partial(fp.load_channels, "/proc/self/cwd/h.npy")
    used = load(axes="antenna,user,tap", normalize="user")
    used.tap_powers()
    arrays = [np.full(2, float(n)) for n in range(6)]
    detectors = "EM EP GAMP IEM LMMSE MRC PQND PQNDZF ZF Newton OneBox"
    functions = "convergence demodulate detect estimate_channel llr load_channels log_cdf"
    functions += " log_likelihood modulate phi_psi plot quantize read_results sweep trace"
    channels = "LDS SDS TDLA TDLB TDLC TDLD TDLE Exponential Uniform"
    return {
        "link": fp.Link(),
        "other link": fp.Link(channel="tdl-c", csi="estimated", active_subcarriers=200),
        "draw": fp.Link(quantizer="ztq").draw,
        "frames": fp.Frames(*arrays[:3], 0.1, *arrays[3:]),
        "trace": fp.Trace(*arrays[:3]),
        "detectors": [getattr(fp, name)() for name in detectors.split()],
        "tuned": functools.partial(fp.detect, detector=fp.OneBox(step=0.01, iterations=3)),
        "custom": fp.Custom(fp.detect, "mine", "v2"),
        "channels": [fp.Profile([1, 0.5]), *(getattr(fp, name)() for name in channels.split())],
        "quantizers": [fp.ZTQ(), fp.PRQ(), fp.PRQ(variance=0.1)],
        "functions": [fp, fp.Link, *(getattr(fp, name) for name in functions.split())],
        "loaded": load(**layout),
        "loaded and used": used,
        "link on loaded": fp.Link(antennas=3, subcarriers=4, channel=load(**layout)),
    }


@pytest.mark.skipif(not Path("/proc/self/cwd").exists(), reason="it needs a fixed absolute path")
def test_our_objects_have_the_digests_of_the_first_release(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert {name: fingerprint("a", held) for name, held in held_objects().items()} == RELEASED


@pytest.mark.parametrize("name", LINK_SETTINGS)
def test_every_setting_of_a_held_link_counts(name):
    changed = fp.Link()
    vars(changed)[name] = 7
    assert fingerprint("a", changed) != fingerprint("a", fp.Link())


def test_channels_that_the_first_release_could_not_load_count_too(tmp_path):
    gains = np.ones((3, 2, 2))
    np.save(tmp_path / "h.npy", gains)
    paths = {"axes": "antenna,user,path", "subcarrier_spacing_khz": 30, "normalize": "frame"}
    channels = [
        fp.load_channels(source, **paths, delays=[0, delay])
        for source in (gains, tmp_path / "h.npy")
        for delay in (1e-6, 2e-6)
    ]
    channels.append(
        fp.load_channels(tmp_path / "h.npy", axes="antenna,user,tap", normalize="frame")
    )
    digests = [fingerprint("a", each) for each in channels]
    assert digests[0] != digests[1] and digests[2] != digests[3] and digests[4] not in digests[:4]
