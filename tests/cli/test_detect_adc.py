import re
import shlex

import numpy as np
import pytest

import fastpqnd as fp
from fastpqnd._cli.main import main

COMMAND = (
    "detect --modulation 16qam -o out.npz --noise-var 1e-10 --thresholds t.npy "
    "--thresholds-axes frame,antenna --received r.npy --received-axes frame,antenna,sample "
    "--channel h.npy --channel-axes frame,antenna,user,subcarrier --no-centered "
)
STEPS = "--adc-step s.npy --adc-step-axes frame,antenna"
# The channel's amplitude in the files.
UNIT = 1e-4


def capture(bits):
    link = fp.Link(antennas=32, subcarriers=64, modulation="16qam", snr_db=20, adc_bits=bits)
    frames = link.draw(3, precision="float64")
    np.save("r.npy", frames.received * (UNIT if bits == "ideal" else 1))
    np.save("h.npy", frames.response * UNIT)
    np.save("t.npy", frames.thresholds * UNIT)
    np.save("s.npy", 1 if bits == "ideal" else frames.adc_step * UNIT)
    return frames


def run(flags):
    return main(shlex.split(COMMAND + flags))


@pytest.mark.parametrize(("bits", "flags"), [(4, STEPS), ("ideal", "")])
def test_a_capture_in_any_units_gives_the_symbols_sent(bits, flags, capsys):
    frames = capture(bits)
    assert run(f"--adc-bits {bits} {flags}") == 0
    with np.load("out.npz") as found:
        assert abs(found["symbols"] - frames.symbols).max() < 0.2
        np.testing.assert_array_equal(found["llr"] < 0, frames.bits)
    seen, expected = map(float, re.findall(r"sample_power=(\S+)", capsys.readouterr().out))
    assert seen == pytest.approx(expected, rel=0.1)


def test_one_number_serves_as_every_step_and_levels_may_be_small_integers():
    frames = capture(4)
    np.save("s.npy", np.full(32, 3e-5))
    assert run("--adc-bits 4 --adc-step s.npy") == 0
    np.save("r.npy", np.stack([frames.received.real, frames.received.imag]).astype(np.int8))
    axes = "--received-axes re_im,frame,antenna,sample"
    assert run(f"--adc-bits 4 --adc-step 3e-5 -o number.npz {axes}") == 0
    with np.load("out.npz") as by_file, np.load("number.npz") as by_number:
        np.testing.assert_array_equal(by_file["symbols"], by_number["symbols"])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--adc-bits 4", r"--adc-step=None: 4 bits need"),
        ("", r"--received=.*±1±1j.*at least 4"),
        ("--adc-bits 13", r"--adc-bits=13.*1 to 12"),
        ("--adc-bits 4 --adc-step -1", r"--adc-step=-1.*positive"),
        ("--adc-bits 4 --adc-step 1 --adc-step-axes antenna", r"--adc-step-axes=.*give the file"),
        ("--adc-bits 4 --adc-step t.npy --adc-step-axes frame,antenna", r"real, positive steps"),
        ("--adc-bits 4 --adc-step s.npy --adc-step-axes antenna,frame", r"--adc-step=.*3 antennas"),
        (f"--adc-bits 4 {STEPS} --received codes.npy", r"--received=.*2\*code - 15\*\(1\+1j\)"),
    ],
)
def test_bad_captures_get_the_fix(flags, message, capsys):
    np.save("codes.npy", (capture(4).received + 15 + 15j) / 2)
    assert run(flags) == 2
    assert re.search(message, capsys.readouterr().err)
