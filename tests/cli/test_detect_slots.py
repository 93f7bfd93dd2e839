import shlex

import numpy as np
import pytest

import fastpqnd as fp
from fastpqnd._cli.main import main

COMMAND = (
    "detect --modulation 16qam -o out.npz --snr-db 15 --thresholds t.npy --channel sds "
    "--thresholds-axes frame,antenna --received r.npy --received-axes frame,symbol,antenna,sample "
    "--pilots p.npy --pilots-axes symbol,user,subcarrier --detector pqnd "
)


def capture(bits=1, unit=1):
    link = {"antennas": 32, "subcarriers": 64, "modulation": "16qam", "snr_db": 15}
    frames = fp.Link(**link, adc_bits=bits, data_symbols=5, csi="estimated:pilots=1").draw(2)
    slots = np.concatenate([frames.received_pilots, frames.received], axis=1)
    np.save("r.npy", slots * (unit if bits == "ideal" else 1))
    np.save("t.npy", frames.thresholds.reshape(2, 32) * unit)
    np.save("p.npy", np.fft.fftshift(frames.pilots, -1))
    return frames, slots


@pytest.mark.parametrize(("bits", "unit"), [(1, 1), ("ideal", 2**-10)])
def test_a_captured_slot_goes_to_the_bits_of_detect_slot(bits, unit):
    frames, slots = capture(bits, unit)
    flags = f"--centered --adc-bits {bits} --channel-power {unit**2} --plot out.png"
    assert main(shlex.split(COMMAND + flags)) == 0
    given = slots, frames.pilots, frames.noise_var, "16qam", frames.thresholds, "pqnd"
    symbols, response = fp.detect_slot(*given, adc_bits=bits)
    with np.load("out.npz") as found:
        np.testing.assert_allclose(found["symbols"], symbols, atol=1e-3)
        np.testing.assert_allclose(found["channel"] / unit, response, atol=1e-3)
        assert (found["bits"] != frames.bits).mean() < 0.02
        assert ((found["llr"] < 0) != frames.bits).mean() < 0.02


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        ("", "--no-centered"),
        ("--centered --channel r.npy", "only a profile"),
        ("--centered --csi perfect", "joint"),
        ("--centered --pilots-axes symbol,subcarrier,user", "reorder the axes"),
        ("--centered --received-axes frame,_,antenna,sample", "symbol"),
    ],
)
def test_a_mistake_is_named(flags, advice, capsys):
    capture()
    assert main(shlex.split(COMMAND + flags)) == 2
    assert advice in capsys.readouterr().err
