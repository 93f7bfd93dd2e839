"""What estimators, correlated channels, a user's channel and PSK add to a sweep."""

import tracemalloc

import numpy as np
import pytest

from bench.support import SHAPES, frames_for, label, ratio, sweeping, take_turns

SHAPE, SLOT = SHAPES[0], {"data_symbols": 12, "snr_db": 5}
TEN_TIMES = (10 * SHAPE[0], *SHAPE[1:])
# The goal and the limit of the time over that of perfect CSI.
ESTIMATORS = {"bussgang": (1.4, 1.5), "estimated": (4, 3.3), "joint": (6, 8)}


def slots(shape, frames, estimator):
    return sweeping(shape, frames, csi=f"{estimator}:pilots=2", **SLOT)


def test_estimators_against_perfect_csi(benchmark, one_core, judge):
    contenders = {name: slots(SHAPE, 4, name) for name in ESTIMATORS}
    times = take_turns(benchmark, contenders | {"perfect": sweeping(SHAPE, 4, **SLOT)})
    for name, (goal, most) in ESTIMATORS.items():
        cost = ratio(times[name], times.perfect)
        judge(
            f"slot of 2 + 12 at {label(SHAPE)}, {name}: times perfect", cost, goal=goal, most=most
        )


def peak_bytes(function):
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


@pytest.mark.parametrize("name", ESTIMATORS)
def test_an_estimator_is_linear_in_n(benchmark, one_core, judge, name):
    large, usual = slots(TEN_TIMES, 1, name), slots(SHAPE, 1, name)
    times = take_turns(benchmark, {"large": large, "usual": usual}, 3, least_rounds=3)
    judge(
        f"{name} at ten times N: time per antenna", ratio(times.large, times.usual) / 10, most=1.4
    )
    judge("  and memory", peak_bytes(large) / peak_bytes(usual) / 10, most=1.25)


@pytest.mark.parametrize(
    ("shape", "channel", "most"),
    [(SHAPE, "lds", 1.4), ((4096, 8, 256), "sds", 1.4), ((4096, 8, 256), "lds", 1.7)],
    ids=label,
)
def test_a_correlated_channel(benchmark, one_core, judge, shape, channel, most):
    frames, spreads = frames_for(shape), (2, 30, None)
    contenders = {
        str(x): sweeping(shape, frames, channel=channel, angular_spread_deg=x) for x in spreads
    }
    times = take_turns(benchmark, contenders, 5)
    for spread in spreads[:2]:
        cost = ratio(times[str(spread)], times["None"])
        judge(
            f"sweep {label(shape)} {channel} {spread}°: times independent",
            cost,
            goal=1.2,
            most=most,
        )


def test_a_correlated_channel_is_linear_in_n(benchmark, one_core, judge):
    contenders = {n: sweeping((n, 8, 256), 2, angular_spread_deg=10) for n in (20480, 2048)}
    times = take_turns(benchmark, contenders, 3, least_rounds=3)
    judge(
        "correlated at ten times N: time per antenna",
        ratio(times[20480], times[2048]) / 10,
        most=1.4,
    )


def test_a_users_channel_adds_little_to_its_own_time(benchmark, one_core, judge):
    def white(rng, antennas, users):
        return rng.normal(0, 1 / 8, (antennas, users, 64)).view(complex)

    frames, rng = 200, np.random.default_rng(0)
    calls = []

    def counted(*arguments):
        calls.append(None)
        return white(*arguments)

    sweeping(SHAPE, frames, channel=counted)()
    contenders = {
        "mine": sweeping(SHAPE, frames, channel=white),
        "built_in": sweeping(SHAPE, frames, channel="uniform:taps=32"),
        "alone": lambda: [white(rng, *SHAPE[:2]).size for _ in range(len(calls))],
    }
    times = take_turns(benchmark, contenders)
    cost = ratio(times.mine - times.alone, times.built_in)
    judge("a user's channel, less its own time: times built in", cost, goal=1.2, most=1.4)


@pytest.mark.parametrize(("detector", "goal"), [("pqnd", 1.1), ("auto", 1.5)])
def test_psk_against_qam(benchmark, one_core, judge, detector, goal):
    link = {"detector": detector, "snr_db": 10}
    contenders = {name: sweeping(SHAPE, 30, modulation=name, **link) for name in ("8psk", "16qam")}
    times = take_turns(benchmark, contenders, 5)
    cost = ratio(times["8psk"], times["16qam"])
    judge(f"{detector} with 8-PSK: times 16-QAM", cost, goal=goal, most=1.15 * goal)
