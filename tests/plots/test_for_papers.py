"""Size, style, telling curves apart, and users' own words."""

import pickle

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import fastpqnd as fp
from tests.plots.test_answers import answers
from tests.support import SMALL, complex_normal

COLUMN = {"figure.figsize": (3.5, 2.6), "font.size": 8, "font.family": "serif"}


@pytest.fixture(scope="module")
def curve():
    link = SMALL | {"snr_db": [-10, 0, 30], "modulation": "qpsk", "adc_bits": "ideal"}
    table = fp.sweep(**link, power_spread_db=3, active_subcarriers=12, max_frames=5)
    assert table.ber.iloc[-1] == 0
    return table


def copies(table, count, second=1):
    return pd.concat(table.assign(antennas=24 + i // second, seed=i % second) for i in range(count))


def legend(ax):
    return [text.get_text() for text in ax.get_legend().texts]


@pytest.mark.parametrize("has_own_axes", [False, True])
@pytest.mark.parametrize(
    "change",
    [
        lambda t: t,
        lambda t: copies(t, 20, second=2),
        lambda t: pd.concat([t, t.assign(detector="My detector, " * 15)]),
        lambda t: t.assign(channel=str(fp.Profile([1 / n for n in range(1, 40)]))),
        lambda t: answers(antennas=[8, 16, 32, 64], outcome=["floor", "found", "budget", "failed"]),
    ],
    ids=["one", "twenty", "long label", "long title", "answers"],
)
def test_at_column_width_nothing_is_cut_off(curve, change, has_own_axes):
    with mpl.rc_context(COLUMN):
        ax = plt.subplots(layout="constrained")[1] if has_own_axes else None
        figure = fp.plot(change(curve), ax=ax)
        figure.draw_without_rendering()
    (ax,) = figure.axes
    assert figure.get_size_inches().tolist() == [3.5, 2.6]
    for each in filter(
        None, [ax.title, ax.xaxis.label, ax.yaxis.label, *ax.texts, ax.get_legend()]
    ):
        box = each.get_window_extent()
        assert figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1), each
    assert ax.get_position().width * ax.get_position().height > 0.5


def test_the_users_style_is_respected(curve):
    style = {"axes.prop_cycle": plt.cycler(color="rg"), "lines.linewidth": 3, "legend.fontsize": 5}
    with mpl.rc_context(style | {"axes.grid": True, "grid.color": "b", "axes.titlesize": 7}):
        before = dict(mpl.rcParams)
        (ax,) = fp.plot(copies(curve, 3)).axes
        assert dict(mpl.rcParams) == before
    lines = ax.get_legend_handles_labels()[0]
    assert all(map(mpl.colors.same_color, (line.get_color() for line in lines), "rgr"))
    assert lines[0].get_linestyle() != lines[2].get_linestyle() and lines[0].get_linewidth() == 3
    assert ax.get_legend().texts[0].get_fontsize() == 5 and ax.title.get_fontsize() == 7
    assert ax.get_xgridlines()[0].get_color() == "b"


@pytest.mark.parametrize("second", [1, 2, 4, 10])
def test_twenty_curves_differ_in_colour_or_line_and_in_grey(curve, second):
    lines = fp.plot(copies(curve[:2], 20, second)).axes[0].get_legend_handles_labels()[0]
    dashes = [str(line._unscaled_dash_pattern) for line in lines]
    assert len(set(zip(dashes, (line.get_color() for line in lines), strict=True))) == 20
    assert len(set(zip(dashes[:8], (line.get_marker() for line in lines), strict=False))) == 8


def test_users_words_stay_as_they_are(curve):
    labels = ["_My_Net", "costs $5 or $6", "auto:Tuned"]
    table = pd.concat(curve.assign(detector=each, detector_version="v1") for each in labels)
    figure = fp.plot(table)
    figure.draw_without_rendering()
    assert legend(figure.axes[0]) == ["_My_Net", r"costs \$5 or \$6", "auto:Tuned"]
    assert not any(mpl.cbook.is_math_text(text) for text in legend(figure.axes[0]))


def test_loaded_channels_go_by_their_labels_which_are_no_part_of_a_row(rng, tmp_path):
    def load(name, **label):
        return fp.load_channels(tmp_path / name, axes="antenna,user,tap", normalize="user", **label)

    for name in "LoS.npy", "b.npy":
        np.save(tmp_path / name, complex_normal(rng, 24, 2, 4))
    run = SMALL | {"snr_db": [-5, 5, 20], "max_frames": 3, "output": tmp_path / "a.csv"}
    first = fp.sweep(**run, channel=[load("LoS.npy"), load("b.npy", label="=Hall_A")])
    (ax,) = fp.plot(fp.read_results(run["output"])).axes
    assert legend(ax) == ["LoS", "=Hall_A"] and len(ax.lines[0].get_xdata()) == 3
    again = fp.sweep(**run, channel=pickle.loads(pickle.dumps(load("b.npy", label="LoS"))))
    assert again.seconds.tolist() == first.seconds[3:].tolist()
    twins = legend(fp.plot(fp.read_results(run["output"])).axes[0])
    assert len(set(twins)) == 2 and all(label.startswith("LoS (") for label in twins)
    with pytest.raises(fp.InputError, match=r"label='a;b'"):
        load("b.npy", label="a;b")
