"""Sweeps against detection alone, two threads against one, and large or awkward sizes."""

import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from bench.release import Release
from bench.support import (
    CURVE,
    SHAPES,
    detection,
    label,
    ratio,
    seconds_of,
    settings,
    sweeping,
    take_turns,
)
from fastpqnd._runtime.threads import usable_threads
from tests.support import ROOT

two_cores = pytest.mark.skipif(usable_threads(2) < 2, reason="it needs two cores")

# Unlike `getrusage`, this peak leaves out the process that started it.
PEAK_MEMORY = """
import fastpqnd as fp
fp.sweep(antennas=8192, users=16, subcarriers=1024, channel="lds", snr_db=range(7), max_frames=4)
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def frames_in(seconds, detect):
    detect()
    return 2 * math.ceil(seconds / seconds_of(detect) / 2)


@pytest.mark.parametrize("shape", SHAPES, ids=label)
def test_a_whole_frame_against_its_detection(benchmark, one_core, judge, shape):
    detect = detection(shape, given="taps" if shape[1] > 10 else "response")
    frames = frames_in(0.4, detect)
    contenders = {
        "sweep": sweeping(shape, frames),
        "detect": lambda: [detect() for _ in range(frames)],
    }
    times = take_turns(benchmark, contenders, seconds=4, least_rounds=5)
    cost, frame = ratio(times.sweep, times.detect), times.sweep.median() / frames
    judge(f"sweep {label(shape)}, {1e3 * frame:.2f} ms: times detect", cost, goal=1.5, most=1.7)


@two_cores
@pytest.mark.parametrize("shape", SHAPES, ids=label)
def test_two_threads_on_a_curve(benchmark, judge, report, shape):
    """Two processes that share nothing show what the machine allows."""
    frames = frames_in(0.15, detection(shape))
    half = settings(shape) | {"snr_db": CURVE, "max_frames": frames // 2, "threads": 1}
    contenders = {n: sweeping(shape, frames, threads=n, snr_db=CURVE) for n in (2, 1)}
    with Release(ROOT) as first, Release(ROOT) as second, ThreadPoolExecutor(2) as pool:
        contenders["apart"] = lambda: list(
            pool.map(lambda each: each.bit_errors(**half, target_errors=None), (first, second))
        )
        times = take_turns(benchmark, contenders, 15)
    gain = ratio(times[1], times[2])
    judge(f"curve {label(shape)}: gain of a second thread", gain, goal=1.8, least=1.45)
    report(f"  and of a second process: {ratio(times[1], times.apart):.3g}")


@two_cores
def test_two_threads_on_one_frame(benchmark, judge):
    shape = (4096, 4, 256)
    times = take_turns(benchmark, {n: detection(shape, threads=n) for n in (2, 1)})
    gain = ratio(times[1], times[2])
    judge(f"one frame of {label(shape)}: gain of a second", gain, goal=1.6, least=1.15)


@pytest.mark.parametrize(
    ("usual", "other", "most"),
    [
        ((128, 10, 256), (1280, 10, 256), 1.35),
        ((256, 2, 256), (2560, 2, 256), 1.15),
        ((4096, 1, 256), (40960, 1, 256), 1.3),
        ((4096, 1, 256), (65536, 1, 256), 1.25),
        ((128, 10, 256), (127, 11, 256), 1.3),
        ((256, 2, 256), (255, 3, 256), 1.4),
        ((128, 10, 1024), (128, 10, 1200), 1.45),
        ((256, 2, 1024), (256, 2, 1200), 1.7),
    ],
    ids=label,
)
def test_no_cliff(benchmark, one_core, judge, usual, other, most):
    """Time per antenna and subcarrier."""
    times = take_turns(benchmark, {"other": detection(other), "usual": detection(usual)}, 3)
    cost = ratio(times.other, times.usual) * (usual[0] * usual[2]) / (other[0] * other[2])
    judge(f"{label(other)} against {label(usual)}, per sample", cost, goal=1.5, most=most)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems count peak memory otherwise")
def test_peak_memory_of_a_large_sweep(judge):
    subprocess.check_output([sys.executable, "-c", PEAK_MEMORY])  # compiles
    peak = int(subprocess.check_output([sys.executable, "-c", PEAK_MEMORY])) / 2**20
    judge("sweep 8192×16×1024 on every core: peak GiB", peak, goal=0.6, most=0.6)
