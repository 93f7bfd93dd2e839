"""`ep` against PQND and against N, and what the other links and soft output cost."""

import numpy as np

import fastpqnd as fp
from bench.support import SHAPES, detection, inputs, label, ratio, settings, take_turns


def test_ep_against_pqnd(benchmark, one_core, report):
    shape, arguments = SHAPES[0], inputs(SHAPES[0])
    contenders = {name: detection(shape, name) for name in ("ep", "pqnd")}
    contenders["llr"] = lambda: fp.llr(*arguments, "ep", threads=1)
    times = take_turns(benchmark, contenders)
    cost = ratio(times.ep, times.pqnd)
    report(
        f"ep {label(shape)}: {1e3 * times.ep.median():.2f} ms, {cost:.2f}× pqnd (at most 4); "
        f"with its ratios, {ratio(times.llr, times.ep):.2f}× that"
    )
    assert cost <= 4


def test_ep_grows_linearly_in_n(benchmark, one_core, report):
    antennas = 128 * 4 ** np.arange(4)
    times = take_turns(benchmark, {n: detection((n, 10, 256), "ep") for n in antennas})
    exponent = np.polyfit(np.log(antennas), np.log(times.median()), 1)[0]
    report(f"ep from N = 128 to {antennas[-1]}: exponent {exponent:.2f} (at most 1.1)")
    assert exponent <= 1.1


def test_real_links_against_the_plain_one(benchmark, one_core, report):
    def sweeping(**changes):
        link = settings(SHAPES[0]) | changes
        return lambda: fp.sweep(**link, max_frames=20, target_errors=None, threads=1)

    contenders = {
        "plain": sweeping(),
        "guard": sweeping(active_subcarriers=200),
        "tdl": sweeping(channel="tdl-a"),
        "estimated": sweeping(csi="estimated"),
    }
    times = take_turns(benchmark, contenders, least_rounds=15)
    costs = {name: ratio(times[name], times.plain) for name in list(contenders)[1:]}
    report(f"sweep {label(SHAPES[0])}: {', '.join(f'{k} {v:.2f}×' for k, v in costs.items())}")
    assert costs["guard"] <= 1.1
