"""Where a detection's time goes, and how far it is from what the machine allows."""

import numpy as np
import pandas as pd
import pytest
from fastpqnd.kernels.drivers.frame_loops import draw_frames
from fastpqnd.kernels.numerics.fft import BLOCK
from fastpqnd.kernels.passes.types import Frame
from fastpqnd.kernels.simd.scratch_rows import scratch

import fastpqnd as fp
from bench import stages
from bench.support import ITERATIONS, SHAPES, inputs, label, ratio, settings, take_turns
from fastpqnd._detectors.batch import check_batch
from fastpqnd._link.draw_frames import allocate
from fastpqnd._link.kernel_arguments import source_arguments
from fastpqnd._runtime.fftw_plans import plans_for
from fastpqnd._runtime.threads import Layout, run

# Additions, multiplications and divisions that turn one sample into r·φ and add its ψ.
PHI_OPERATIONS = 25
PROBE_ROUNDS, LANES = 50_000, 16
# A pass is one product and one transform each way; the start is half of one.
PASSES = ITERATIONS + 0.5


def timed_stages(shape):
    antennas, users, subcarriers = shape
    received, response, noise_var, _, thresholds = arguments = inputs(shape)
    frame = Frame(received, response, thresholds, noise_var, 4, subcarriers)
    plans = plans_for(subcarriers, response.dtype)
    x, gradient = (scratch(users, subcarriers, response.dtype) for _ in range(2))
    signal, spectra, time = (scratch(BLOCK, subcarriers, response.dtype) for _ in range(3))
    x[:], signal[:] = received[:users], response[:BLOCK, 0] * np.sqrt(users * subcarriers)
    reals = [array.ravel().view(np.float32) for array in (response, received)]
    link = fp.Link(**settings(shape))
    source, slot = source_arguments(link, response.dtype), allocate(link, 1, response.dtype)
    return {
        "detect": lambda: fp.detect(*arguments, threads=1),
        "validation": lambda: check_batch(received, response, noise_var, thresholds, 1),
        "products": lambda: stages.products(response, x, spectra, gradient),
        "transforms": lambda: stages.transforms(antennas, plans, signal, time, spectra),
        "phi_psi": lambda: stages.slopes(frame, signal, time),
        "drawing": lambda: run(draw_frames, response.dtype, Layout(1), *source, 0, 0, slot),
        "multiply_adds": lambda: stages.multiply_adds(reals[0], PROBE_ROUNDS),
        "streaming": lambda: [stages.read(values) for values in reals],
    }


@pytest.fixture(scope="module")
def rows():
    return []


@pytest.mark.parametrize("shape", SHAPES, ids=label)
def test_stages_and_floor(benchmark, one_core, report, results, rows, shape):
    antennas, users, subcarriers = shape
    times = take_turns(benchmark, timed_stages(shape))
    rate = PROBE_ROUNDS * stages.CHAINS * LANES / times.multiply_adds
    bandwidth = 8 * antennas * (users + 1) * subcarriers / times.streaming
    operations = antennas * subcarriers * (PASSES * 8 * users + ITERATIONS * 2 * PHI_OPERATIONS)
    parts = pd.DataFrame(
        {
            "detect": times.detect,
            "validation": times.validation,
            "products": PASSES * times.products,
            "transforms": PASSES * times.transforms,
            "phi_psi": ITERATIONS * times.phi_psi,
            "drawing": times.drawing,
            "arithmetic_floor": operations / rate,
            "memory_floor": (ITERATIONS + 1) * times.streaming,
        }
    )
    # Arithmetic can hide memory or the reverse, but nothing overlaps a call into FFTW.
    parts["floor"] = parts.transforms + parts[["arithmetic_floor", "memory_floor"]].max(axis=1)
    row = {
        "shape": label(shape),
        **(1e3 * parts.median()).add_suffix("_ms"),
        "times_floor": ratio(parts.detect, parts.floor),
        "transform_ns": 1e9 * times.transforms.median() / (2 * antennas),
        "giga_multiply_adds_per_s": rate.median() / 1e9,
        "gigabytes_per_s": bandwidth.median() / 1e9,
    }
    rows.append(row)
    pd.DataFrame(rows).to_csv(results / "stages.csv", index=False, float_format="%.4g")
    report(
        "stages {shape}: {detect_ms:.2f} ms, {times_floor:.2f}× the floor (aim 1.5); validation "
        "{validation_ms:.2f}, products {products_ms:.2f}, transforms {transforms_ms:.2f}, "
        "φ/ψ {phi_psi_ms:.2f}; drawing {drawing_ms:.2f}".format(**row)
    )
    assert row["times_floor"] > 1, "a floor that can be beaten is measured wrongly"
