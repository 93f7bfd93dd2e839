"""The LDPC decoder against one in NumPy, and a coded frame against an uncoded one."""

import numpy as np
import pytest

import fastpqnd as fp
from bench.numpy_ldpc import FloodingDecoder
from bench.support import SHAPES, label, ratio, sweeping, take_turns
from tests.twins.ldpc import awgn_ratios


# Each decoder works at the Es/N0 at which it loses about a tenth of its blocks.
@pytest.mark.parametrize(("n", "ours_db", "numpy_db"), [(1024, 1.22, 1.42), (8192, 0.86, 1.16)])
def test_decoder_against_numpy(benchmark, one_core, judge, report, n, ours_db, numpy_db):
    rng, k, flooding = np.random.default_rng(0), n // 2, FloodingDecoder(n // 2, n)
    messages = rng.integers(0, 2, (2**19 // n, k))
    coded = fp.ldpc_encode(messages, n)
    ours, theirs = awgn_ratios(rng, coded, ours_db), awgn_ratios(rng, coded, numpy_db)
    contenders = {
        "ours": lambda: fp.ldpc_decode(ours, k, threads=1),
        # NumPy is fastest with batches that stay in the cache.
        "numpy": lambda: np.concatenate([flooding(part) for part in np.split(theirs, 4)]),
    }
    bler = {name: (run() != messages).any(axis=1).mean() for name, run in contenders.items()}
    times = take_turns(benchmark, contenders, least_rounds=3)
    speed, gain = messages.size / times.median() / 1e6, ratio(times.numpy, times.ours)
    report(
        f"LDPC n = {n}: {speed.ours:.0f} Mbit/s (aim 20) at BLER {bler['ours']:.2f}; "
        f"NumPy: {speed.numpy:.2f} Mbit/s at BLER {bler['numpy']:.2f}"
    )
    assert all(0.05 <= each <= 0.2 for each in bler.values())
    judge(f"LDPC n = {n}: times NumPy", gain, goal=50, least=150)


@pytest.mark.parametrize(
    ("detector", "most"), [("pqnd", 1.6), ("lmmse", 1.75), ("ep", 1.4), ("auto", 1.75)]
)
def test_coded_frame_against_an_uncoded_one(benchmark, one_core, judge, detector, most):
    link = {"snr_db": -11.5, "detector": detector}
    contenders = {
        "coded": sweeping(SHAPES[0], 50, **link, code="ldpc:rate=0.5"),
        "uncoded": sweeping(SHAPES[0], 50, **link),
    }
    bler, times = contenders["coded"]().bler[0], take_turns(benchmark, contenders, seconds=4)
    assert 0.05 <= bler <= 0.2
    name = f"coded {detector} {label(SHAPES[0])} at BLER {bler:.2f}: times uncoded"
    judge(name, ratio(times.coded, times.uncoded), goal=2, most=most)
