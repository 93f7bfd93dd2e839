"""Where a detection's time goes, and how far it is from what the machine allows."""

import numpy as np
import pandas as pd
import pytest
from fastpqnd.kernels.numerics.fft import BLOCK
from fastpqnd.kernels.simd.scratch_rows import scratch

import fastpqnd as fp
from bench import stages
from bench.support import ITERATIONS, SHAPES, inputs, label, ratio, settings, take_turns
from fastpqnd._detectors.batch import check_batch
from fastpqnd._link.draw_frames import allocate, draw_into
from fastpqnd._link.kernel_arguments import source_arguments
from fastpqnd._link.kernel_frames import aligned
from fastpqnd._runtime.threads import Layout
from tests.kernels.support import as_frame

# Additions, multiplications and divisions that turn one sample into r·φ and add its ψ.
PHI_OPERATIONS = 25
PROBE_ROUNDS, LANES = 50_000, 16
# A pass is one product and one transform each way; the start is half of one.
PASSES = ITERATIONS + 0.5
CASES = [(shape, "response") for shape in SHAPES]
CASES += [(shape, "taps") for shape in ((128, 10, 1200), (1024, 16, 1024), (256, 16, 4096))]
MOST_TIMES_FLOOR = dict(zip(CASES, [2.65, 2.15, 1.9, 2.35, 2, 1.8, 1.8], strict=True))


def rows_of(count, length):
    rows = aligned((count, length), np.dtype(np.complex64))
    rows[:] = 0
    return rows


def timed_stages(shape, given):
    received, channel, noise_var, _, thresholds = arguments = inputs(shape, given=given)
    frame = as_frame(received, channel, noise_var, thresholds, 4, fp.PQND().calls())
    form, dtype, users = frame.channel.form, received.dtype, shape[1]
    x, sums = (scratch(users * form["blocks"], form["block_length"], dtype) for _ in range(2))
    signal, time = (rows_of(BLOCK, form["time_length"]) for _ in range(2))
    spectra, spare = (
        rows_of(form["tile"] * form["blocks"], form["spectrum_length"]) for _ in range(2)
    )
    x[:], signal[:, : shape[2]] = 1, received[:BLOCK] * np.sqrt(users * shape[2] / 2)
    reals = [array.ravel().view(np.float32) for array in (frame.channel.response, received)]
    link = fp.Link(**settings(shape))
    drawing = allocate(link, 1, dtype), source_arguments(link, dtype), 0, 0, Layout(1)
    return form, {
        "detect": lambda: fp.detect(*arguments, threads=1),
        "validation": lambda: check_batch(received, channel, noise_var, thresholds, 1),
        "packing": lambda: stages.packing(frame, time, spectra),
        "products": lambda: stages.products(frame, x, spectra, sums),
        "transforms": lambda: stages.transforms(frame, spectra, time, spare),
        "phi_psi": lambda: stages.slopes(frame, signal, time),
        "drawing": lambda: draw_into(*drawing),
        "multiply_adds": lambda: stages.multiply_adds(reals[1], PROBE_ROUNDS),
        "streaming": lambda: [stages.read(values) for values in reals],
    }


@pytest.mark.parametrize(("shape", "given"), CASES, ids=label)
def test_stages_and_floor(benchmark, one_core, judge, report, save_row, shape, given):
    (antennas, users, subcarriers), (form, contenders) = shape, timed_stages(shape, given)
    assert (form["blocks"] > 1) == (given == "taps")
    times = take_turns(benchmark, contenders, seconds=5)
    rate = PROBE_ROUNDS * stages.CHAINS * LANES / times.multiply_adds
    bandwidth = 8 * antennas * (users * form["block_length"] + subcarriers) / times.streaming
    products = PASSES * 8 * users * form["blocks"] * form["block_length"]
    operations = antennas * (products + ITERATIONS * 2 * PHI_OPERATIONS * subcarriers)
    parts = pd.DataFrame(
        {
            "detect": times.detect,
            "validation": times.validation,
            "packing": times.packing * (given == "taps"),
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
        "given": given,
        "block_length": form["block_length"],
        **(1e3 * parts.median()).add_suffix("_ms"),
        "times_floor": ratio(parts.detect, parts.floor),
        "giga_multiply_adds_per_s": rate.median() / 1e9,
        "gigabytes_per_s": bandwidth.median() / 1e9,
    }
    save_row("stages", row)
    report(
        "stages {shape} from the {given}: {detect_ms:.2f} ms; validation {validation_ms:.2f}, "
        "packing {packing_ms:.2f}, products {products_ms:.2f}, transforms {transforms_ms:.2f}, "
        "φ/ψ {phi_psi_ms:.2f}; drawing {drawing_ms:.2f}".format(**row)
    )
    assert row["times_floor"] > 1, "a floor that can be beaten is measured wrongly"
    judge("  times the floor", row["times_floor"], goal=1.5, most=MOST_TIMES_FLOOR[shape, given])
