"""`ep` and `auto` against PQND and against N, and what the other links and soft output cost."""

import numpy as np
import pytest

import fastpqnd as fp
from bench.support import SHAPES, detection, inputs, label, ratio, settings, sweeping, take_turns


def test_ep_against_pqnd(benchmark, one_core, judge, report):
    shape, arguments = SHAPES[0], inputs(SHAPES[0])
    contenders = {name: detection(shape, name) for name in ("ep", "pqnd")}
    contenders["llr"] = lambda: fp.llr(*arguments, "ep", threads=1)
    times = take_turns(benchmark, contenders)
    cost = ratio(times.ep, times.pqnd)
    report(f"ep {label(shape)} with its ratios: {ratio(times.llr, times.ep):.2f}× without")
    judge(f"ep {label(shape)}: times pqnd", cost, goal=4, most=4.1)


def test_auto_against_pqnd(benchmark, one_core, judge):
    """Its time varies by frame, so several are timed."""
    link = fp.Link(**settings(SHAPES[0]) | {"snr_db": 10})
    frames = link.draw(8, precision="float32", threads=1)

    def detecting(channel, detector):
        arguments = frames.received, channel, frames.noise_var, 16, frames.thresholds, detector
        return lambda: fp.detect(*arguments, threads=1)

    forms = {"response": frames.response, "taps": fp.Taps(frames.taps)}
    contenders = {(d, form): detecting(forms[form], d) for d in ("auto", "pqnd") for form in forms}
    times = take_turns(benchmark, contenders)
    for form in forms:
        cost = ratio(times["auto", form], times["pqnd", form])
        judge(f"auto {label(SHAPES[0])} at 10 dB, from the {form}: times pqnd", cost, most=1.25)


@pytest.mark.parametrize("detector", ["ep", "auto"])
def test_the_time_grows_linearly_in_n(detector, benchmark, one_core, judge):
    antennas = 128 * 4 ** np.arange(4)
    times = take_turns(benchmark, {n: detection((n, 10, 256), detector) for n in antennas})
    exponent = np.polyfit(np.log(antennas), np.log(times.median()), 1)[0]
    judge(f"{detector} from N = 128 to {antennas[-1]}: exponent", exponent, goal=1.1, most=1.2)


def test_real_links_against_the_plain_one(benchmark, one_core, judge):
    contenders = {
        "plain": sweeping(SHAPES[0], 10),
        "guard": sweeping(SHAPES[0], 10, active_subcarriers=200),
        "tdl": sweeping(SHAPES[0], 10, channel="tdl-a"),
    }
    times = take_turns(benchmark, contenders)
    for name, most in ("guard", 1.2), ("tdl", 1.4):
        cost = ratio(times[name], times.plain)
        judge(f"sweep {label(SHAPES[0])}, {name}: times the plain one", cost, most=most)
