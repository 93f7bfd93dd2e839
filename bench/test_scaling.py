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
fp.sweep(antennas=8192, users=16, subcarriers=1024, snr_db=[0, 20], max_frames=4)
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def frames_in(seconds, detect):
    detect()
    return 2 * math.ceil(seconds / seconds_of(detect) / 2)


@pytest.mark.parametrize("shape", SHAPES, ids=label)
def test_a_whole_frame_against_its_detection(benchmark, one_core, report, shape):
    detect = detection(shape)
    frames = frames_in(0.4, detect)
    contenders = {
        "sweep": sweeping(shape, frames, threads=1),
        "detect": lambda: [detect() for _ in range(frames)],
    }
    times = take_turns(benchmark, contenders)
    cost, frame = ratio(times.sweep, times.detect), times.sweep.median() / frames
    report(f"sweep {label(shape)}: {1e3 * frame:.2f} ms a frame, {cost:.2f}× detect (at most 1.5)")
    assert cost <= 1.5


@two_cores
@pytest.mark.parametrize("shape", SHAPES, ids=label)
def test_two_threads_on_a_sweep(benchmark, report, shape):
    frames = frames_in(0.6, detection(shape))
    times = take_turns(benchmark, {n: sweeping(shape, frames, threads=n) for n in (2, 1)}, 30)
    gain = ratio(times[1], times[2])
    report(f"two threads, sweep {label(shape)}: {gain:.2f}× (at least 1.8)")
    assert gain >= 1.8


@two_cores
def test_two_threads_on_one_frame(benchmark, report):
    shape = (4096, 4, 256)
    times = take_turns(benchmark, {n: detection(shape, threads=n) for n in (2, 1)})
    gain = ratio(times[1], times[2])
    report(f"two threads, one frame of {label(shape)}: {gain:.2f}× (at least 1.6)")
    assert gain >= 1.6


@pytest.mark.parametrize(
    ("usual", "other"),
    [
        ((128, 10, 256), (1280, 10, 256)),
        ((256, 2, 256), (2560, 2, 256)),
        ((4096, 1, 256), (40960, 1, 256)),
        ((4096, 1, 256), (65536, 1, 256)),
        ((128, 10, 256), (127, 11, 256)),
        ((256, 2, 256), (255, 3, 256)),
        ((128, 10, 1024), (128, 10, 1200)),
        ((256, 2, 1024), (256, 2, 1200)),
    ],
    ids=label,
)
def test_no_cliff(benchmark, one_core, report, usual, other):
    """Time per antenna and subcarrier."""
    times = take_turns(benchmark, {"other": detection(other), "usual": detection(usual)}, 4)
    cost = ratio(times.other, times.usual) * (usual[0] * usual[2]) / (other[0] * other[2])
    report(f"{label(other)} against {label(usual)}: {cost:.2f}× per sample (at most 1.5)")
    assert cost <= 1.5


@pytest.mark.skipif(sys.platform != "linux", reason="other systems count peak memory otherwise")
def test_peak_memory_of_a_large_sweep(report):
    peak = int(subprocess.check_output([sys.executable, "-c", PEAK_MEMORY])) / 2**20
    report(f"sweep 8192×16×1024 on every core: peak of {peak:.2f} GiB (under 1.6)")
    assert peak < 1.6
