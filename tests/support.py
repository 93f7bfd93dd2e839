"""Small things that several test files use."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from scipy.optimize import minimize_scalar

import fastpqnd as fp
from tests.twins import link as link_twin
from tests.twins.qam import constellation

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
# A link that takes microseconds a frame, and has errors in some frames but not in all.
SMALL = {"antennas": 24, "users": 2, "subcarriers": 16, "modulation": "16qam", "snr_db": 14}


def complex_normal(rng, *shape, dtype=complex):
    return (rng.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)).astype(dtype)


def over_the_air(rng, shape, order, noise_var, active=None):
    """A frame made with no help from the package, and the symbols in it."""
    antennas, users, subcarriers = shape
    length = min(4, subcarriers)
    taps = complex_normal(rng, antennas, users, length) / np.sqrt(length)
    symbols = rng.choice(constellation(order)[1], (users, subcarriers))
    symbols *= link_twin.active_mask(active or subcarriers, subcarriers)
    noise = complex_normal(rng, antennas, subcarriers) * np.sqrt(noise_var)
    thresholds = 0.5 * complex_normal(rng, antennas)
    received = link_twin.quantize(link_twin.transmit(taps, symbols) + noise, thresholds)
    return (received, np.fft.fft(taps, subcarriers), noise_var, order, thresholds), symbols


def tolerance(dtype):
    return 1e-4 if np.finfo(dtype).bits == 32 else 1e-11


def detect_frames(frames, modulation, detector="pqnd", function=fp.detect, **options):
    inputs = frames.received, frames.response, frames.noise_var, modulation, frames.thresholds
    return function(*inputs, detector, **options)


def without_time(table):
    return table.drop(columns="seconds")


def run_python(*arguments, cwd=ROOT, **environment):
    """Run a fresh interpreter, and insist that it succeeds."""
    result = subprocess.run(
        [sys.executable, *arguments],
        cwd=cwd,
        env=os.environ | {name: str(value) for name, value in environment.items()},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert result.returncode == 0, result.stderr
    return result


def standard_error(table):
    """Of each row's BER, from the spread of its frames."""
    variance = table.squared_bit_errors * table.frames / table.bits**2 - table.ber**2
    return np.sqrt(variance.clip(lower=0) / (table.frames - 1))


def random_link(rng):
    antennas = round(2 ** rng.uniform(4, 9))
    return {
        "antennas": antennas,
        "users": rng.integers(1, min(16, antennas // 4), endpoint=True),
        "subcarriers": 64,
        "modulation": 4 ** rng.integers(1, 6),
        "channel": rng.choice(["sds", "lds"]),
        "quantizer": rng.choice(["ztq", "prq"]),
        "snr_db": rng.uniform(-10, 40),
    }


def rescaling_gain(ratios, bits):
    """The cross-entropy, in bits a bit, that the best factor on the ratios saves; and that."""
    signed = ratios.astype(float) * (2.0 * bits - 1)

    def cross_entropy(exponent):
        return np.logaddexp(0, np.exp(exponent) * signed).mean() / np.log(2)

    near = 0  # it is flat far from its least, which would mislead the search
    for step in -2, 2:
        while abs(near) < 50 and cross_entropy(near + step) < cross_entropy(near):
            near += step
    best = minimize_scalar(cross_entropy, bounds=(near - 2, near + 2), options={"xatol": 0.02})
    return cross_entropy(0) - best.fun, np.exp(best.x)


def varied_link(rng):
    """A random link that may also have flat or TDL fading, and unequal powers."""
    channels = "sds", "lds", "uniform:taps=1", "tdl-a", "tdl-c", "tdl-d", "tdl-e"
    more = {"channel": rng.choice(channels), "power_spread_db": rng.choice([0, 0, 10, 20])}
    return random_link(rng) | more
