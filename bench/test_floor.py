"""Where a detection's time goes, and how far it is from what the machine allows."""

import pandas as pd
import pytest

import fastpqnd as fp
from bench.floor import PASSES, Stages
from bench.support import ITERATIONS, SHAPES, inputs, label, ratio, settings, take_turns
from fastpqnd._detectors.batch import check_batch
from fastpqnd._link.draw_frames import draw_buffers
from fastpqnd._runtime.threads import Layout

CASES = [(shape, "response") for shape in SHAPES]
CASES += [(shape, "taps") for shape in ((128, 10, 1200), (1024, 16, 1024), (256, 16, 4096))]
MOST_TIMES_FLOOR = dict(zip(CASES, [2.65, 2.15, 1.9, 2.35, 2, 1.8, 1.8], strict=True))


@pytest.mark.parametrize(("shape", "given"), CASES, ids=label)
def test_stages_and_floor(benchmark, one_core, judge, report, save_row, shape, given):
    received, channel, noise_var, _, thresholds = arguments = inputs(shape, given=given)
    stages, link = Stages(*arguments), fp.Link(**settings(shape))
    assert (stages.form["blocks"] > 1) == (given == "taps")
    drawing = link, 0, range(1), range(1), received.dtype, Layout(1)
    contenders = {
        "detect": lambda: fp.detect(*arguments, threads=1),
        "validation": lambda: check_batch(received, channel, noise_var, thresholds, 1),
        "drawing": lambda: draw_buffers(*drawing),
    }
    times = take_turns(benchmark, contenders | stages.others | stages.probes, seconds=5)
    rate, bandwidth = stages.rates(times)
    parts = pd.DataFrame(
        {
            "detect": times.detect,
            "validation": times.validation,
            "packing": times.packing * (given == "taps"),
            "products": PASSES * times.products,
            "transforms": PASSES * times.transforms,
            "phi_psi": ITERATIONS * times.phi_psi,
            "drawing": times.drawing,
        }
    ).join(stages.floor(times))
    row = {
        "shape": label(shape),
        "given": given,
        "block_length": stages.form["block_length"],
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
