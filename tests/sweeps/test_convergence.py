import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import fastpqnd as fp
from tests.support import SMALL, without_time

LINK = fp.Link(**SMALL)
DETECTORS = ["pqnd:iterations=3", "newton:iterations=2"]


@pytest.fixture(scope="module")
def table():
    return fp.convergence(LINK, DETECTORS, frames=21, seed=3, threads=2)


def test_it_runs_from_a_sweeps_mrc_row_to_the_detectors_own(table):
    assert table.iteration.tolist() == [0, 1, 2, 3, 0, 1, 2]
    swept = fp.sweep(**SMALL, detector=["mrc", *DETECTORS], max_frames=21, seed=3)
    ends = table.iloc[[0, 3, 6]].reset_index(drop=True)[swept.columns]
    pd.testing.assert_frame_equal(
        *(without_time(each).drop(columns=["detector", "checksum"]) for each in (ends, swept))
    )


def test_the_log_likelihood_is_the_mean_over_frames(table):
    frames = LINK.draw(21, seed=3)
    inputs = frames.received, frames.response, frames.noise_var, "16qam", frames.thresholds
    expected = fp.trace(*inputs, DETECTORS[0]).log_likelihood.mean(axis=0)
    np.testing.assert_allclose(table.log_likelihood[:4], expected, rtol=1e-12)


def test_threads_leave_no_trace(table):
    alone = fp.convergence(LINK, DETECTORS, frames=21, seed=3, threads=1)
    pd.testing.assert_frame_equal(without_time(alone), without_time(table), check_exact=True)


def traced(*inputs):
    return fp.trace(*inputs, DETECTORS[0])


def yielded(*inputs):
    yield from traced(*inputs).estimates


def stacked(*inputs):
    return traced(*inputs).estimates


@pytest.mark.parametrize("mine", [traced, yielded, stacked])
def test_a_users_detector_may_report_its_iterates(table, mine):
    own, columns = fp.convergence(LINK, mine, frames=21, seed=3), ["bit_errors", "log_likelihood"]
    pd.testing.assert_frame_equal(own[columns], table[columns][:4])


def test_a_users_detector_without_iterates_is_told_what_to_return():
    with pytest.raises(fp.InputError, match=r"returned shape \(2, 16\), not its start and then"):
        fp.convergence(LINK, fp.detect, frames=2)


def test_it_plots_against_the_iteration(table):
    figure = fp.plot(table, y="log_likelihood")
    plt.close(figure)
    assert figure.axes[0].get_xlabel() == "Iteration"
    np.testing.assert_array_equal(figure.axes[0].lines[0].get_ydata(), -table.log_likelihood[:4])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"link": SMALL}, r"link=.*fp.Link"),
        ({"detector": ["pqnd", "mrc"]}, r"detector='mrc'.*no iterations"),
        ({"frames": 0}, r"frames=0"),
        ({"link": fp.Link(antennas=1), "detector": "pqnd-zf"}, r"users=2: pqnd-zf needs"),
    ],
)
def test_bad_input_is_named_before_any_kernel(no_kernels, arguments, message):
    with pytest.raises(fp.InputError, match=message):
        fp.convergence(**{"link": LINK} | arguments)
