"""The figures of a paper, each from one command."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import fastpqnd as fp
from fastpqnd._cli.main import main

TINY = "sweep --antennas 16 --subcarriers 16 --snr-db 0 --max-frames 5 -o a.csv"


@pytest.fixture
def drawn(monkeypatch):
    """Run a command, and return the axes that it saved."""

    def run(command):
        monkeypatch.setattr(plt, "close", (closed := []).append)
        assert main(command.split()) == 0
        monkeypatch.setattr(plt, "close", close)
        close(closed[0])
        return closed[0].axes[0]

    close = plt.close
    return run


def test_the_sum_rate_is_measured_because_it_is_plotted(drawn):
    ax = drawn(f"{TINY} --antennas 32 --y sum-rate --plot a.png")
    expected = fp.read_results("a.csv")[["antennas", "sum_rate"]]
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), expected)


def test_by_user_prints_and_plots_each_user_now_or_later(drawn, capsys):
    now = drawn(f"{TINY} --users 3 --power-spread-db 10 --by-user --plot a.png")
    heading, *rows = (line.split() for line in capsys.readouterr().out.splitlines()[1:])
    users, printed = (
        fp.by_user(fp.read_results("a.csv")),
        dict(zip(heading, zip(*rows, strict=True), strict=True)),
    )
    assert list(map(int, printed["bit_errors"])) == users.bit_errors.tolist()
    assert printed["user"] == ("0", "1", "2") and printed["power_db"] == ("3.3", "-1.7", "-6.7")
    later = drawn("plot a.csv --by-user --no-intervals")
    for ax in now, later:
        np.testing.assert_array_equal(ax.lines[0].get_xydata(), users[["user", "ber"]])
    assert now.collections and not later.collections


def test_the_estimates_error_against_the_pilots(drawn):
    ax = drawn(f"{TINY} --csi estimated:pilots=1,estimated --x pilots --y csi_nmse --plot a.png")
    errors = fp.read_results("a.csv").csi_nmse
    assert ax.lines[0].get_xydata().tolist() == [[1, errors[0]], [4, errors[1]]]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--y sumrate --plot a.png", "did you mean 'sum_rate'"),
        ("--x pilots --plot a.png", "--x='pilots'"),
        ("--y ser", "give --plot too"),
        ("--measure speed", "rate, sinr, users"),
    ],
)
def test_a_figure_that_cannot_be_drawn_is_refused_before_the_sweep(
    no_kernels, capsys, flags, message
):
    assert main(f"{TINY} {flags}".split()) == 2
    assert message in capsys.readouterr().err
