"""Sweeps against detection alone, two threads against one, and large or awkward sizes."""

import math
import subprocess
import sys

import pytest

from bench.support import SHAPES, detection, label, ratio, seconds_of, sweeping, take_turns
from fastpqnd._runtime.threads import usable_threads

two_cores = pytest.mark.skipif(usable_threads(2) < 2, reason="it needs two cores")

# Unlike `getrusage`, this peak leaves out the process that started it.
PEAK_MEMORY = """
import fastpqnd as fp
fp.sweep(antennas=8192, users=16, subcarriers=1024, channel="lds", snr_db=[0, 20], max_frames=4)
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
def test_two_threads_on_a_sweep(benchmark, judge, shape):
    frames = frames_in(0.6, detection(shape))
    times = take_turns(benchmark, {n: sweeping(shape, frames, threads=n) for n in (2, 1)}, 12)
    gain = ratio(times[1], times[2])
    judge(f"sweep {label(shape)}: gain of a second thread", gain, goal=1.8, least=1.45)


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
