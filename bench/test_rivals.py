"""`ep` against PQND and against N, and what the other links and soft output cost."""

import numpy as np

import fastpqnd as fp
from bench.support import SHAPES, detection, inputs, label, ratio, settings, take_turns


def test_ep_against_pqnd(benchmark, one_core, judge, report):
    shape, arguments = SHAPES[0], inputs(SHAPES[0])
    contenders = {name: detection(shape, name) for name in ("ep", "pqnd")}
    contenders["llr"] = lambda: fp.llr(*arguments, "ep", threads=1)
    times = take_turns(benchmark, contenders)
    cost = ratio(times.ep, times.pqnd)
    report(f"ep {label(shape)} with its ratios: {ratio(times.llr, times.ep):.2f}× without")
    judge(f"ep {label(shape)}: times pqnd", cost, goal=4, most=5)


def test_ep_grows_linearly_in_n(benchmark, one_core, judge):
    antennas = 128 * 4 ** np.arange(4)
    times = take_turns(benchmark, {n: detection((n, 10, 256), "ep") for n in antennas})
    exponent = np.polyfit(np.log(antennas), np.log(times.median()), 1)[0]
    judge(f"ep from N = 128 to {antennas[-1]}: exponent", exponent, goal=1.1, most=1.2)


def test_real_links_against_the_plain_one(benchmark, one_core, judge):
    def sweeping(**changes):
        link = settings(SHAPES[0]) | changes
        return lambda: fp.sweep(**link, max_frames=10, target_errors=None, threads=1)

    contenders = {
        "plain": sweeping(),
        "guard": sweeping(active_subcarriers=200),
        "tdl": sweeping(channel="tdl-a"),
        "estimated": sweeping(csi="estimated"),
    }
    times = take_turns(benchmark, contenders, least_rounds=7)
    for name, most in ("guard", 1.2), ("tdl", 1.5), ("estimated", 60):
        cost = ratio(times[name], times.plain)
        judge(f"sweep {label(SHAPES[0])}, {name}: times the plain one", cost, most=most)
