import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import fastpqnd as fp
from tests.support import SMALL


@pytest.fixture(scope="module")
def table():
    grid = {"antennas": [16, 32, 64], "snr_db": [-15, -10, 5], "modulation": "qpsk"}
    return fp.sweep(**SMALL | grid, detector=["pqnd:iterations=3", "zf"], max_frames=20)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_legend_names_what_varies_and_the_title_the_rest(table):
    (ax,) = fp.plot(table[table.antennas == 16]).axes
    assert legend(ax) == ["PQND (iterations=3)", "ZF"]
    assert ax.get_title() == "$N$ = 16, $K$ = 2, $V$ = 16, QPSK, SDS, PRQ"
    assert ax.get_yscale() == "log" and ax.get_xlabel().endswith("(dB)")


def test_errors_get_a_curve_with_bars_and_no_errors_get_an_arrowhead(table):
    rows = table[(table.antennas == 64) & (table.detector == "zf")]
    assert (rows.ber > 0).tolist() == [True, True, False]
    (ax,) = fp.plot(rows.iloc[::-1]).axes
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), [*rows.ber[:2], np.nan])
    (bars,) = (np.array(each.lines[2][0].get_segments()) for each in ax.containers)
    np.testing.assert_allclose(bars[..., 1], rows[["ber_low", "ber_high"]][:2])
    assert [line.get_xydata().tolist() for line in ax.lines if line.get_marker() == "v"] == [
        [[5, 0]]
    ]
    assert ax.get_xlim()[1] > 5 and ax.get_legend() is None
    assert "no errors" in ax.texts[0].get_text()


def test_without_intervals_only_the_curves_are_left(table):
    (ax,) = fp.plot(table, intervals=False).axes
    assert len(ax.lines) == 6 and not ax.collections and not ax.texts


def test_ebn0_stands_in_for_the_snr_along_x(table):
    (ax,) = fp.plot(table[table.antennas == 16], x="ebn0_db").axes
    assert legend(ax) == ["PQND (iterations=3)", "ZF"] and "E_b/N_0" in ax.get_xlabel()
    np.testing.assert_allclose(ax.lines[0].get_xdata(), np.array([-15, -10, 5]) - 3.0103, atol=1e-4)


def test_a_large_legend_widens_the_figure_and_spares_the_axes(table):
    figure = fp.plot(pd.concat(table.assign(seed=seed) for seed in range(6)))
    figure.draw_without_rendering()
    (ax,) = figure.axes
    assert len(legend(ax)) == 36 and (ax.bbox.size / figure.dpi > [5, 3.3]).all()
    assert figure.bbox.contains(*ax.get_legend().get_window_extent().p1)


def test_the_axis_is_the_setting_that_varies_unless_one_is_chosen(table):
    (ax,) = fp.plot(table[table.snr_db == -15]).axes
    assert ax.get_xlabel().startswith("Antennas") and ax.get_xscale() == "log"
    figure, ax = plt.subplots()
    assert fp.plot(table, x="antennas", ax=ax) is figure
    assert legend(ax)[1] == "SNR = −15 dB, ZF"


def test_every_curve_looks_different(table):
    (ax,) = fp.plot(table).axes
    curves = ax.get_legend_handles_labels()[0]
    assert len({(line.get_marker(), line.get_linestyle()) for line in curves}) == len(curves) == 6


def test_a_lone_point_without_errors_is_in_view(table, tmp_path):
    figure = fp.plot(table[-1:])
    figure.savefig(tmp_path / "a.png")
    bottom, top = figure.axes[0].get_ylim()
    assert table.ber.iloc[-1] == 0 and bottom < table.ber_high.iloc[-1] / 2 < top


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: "ber.csv", {}, r"table='ber.csv'.*DataFrame"),
        (lambda t: t[:0], {}, r"no rows"),
        (lambda t: t.drop(columns="ber_high"), {}, r"lacks the columns ber_high"),
        (lambda t: t.assign(ber=np.nan), {}, r"table row 0=.*nan"),
        (lambda t: t.assign(snr_db=np.inf), {"x": "snr_db"}, r"snr_db must hold finite"),
        (lambda t: t, {"x": "antenna"}, r"x='antenna'.*did you mean 'antennas'"),
        (lambda t: t.drop(columns="detector"), {}, r"table row 1=.*same settings"),
        (lambda t: t, {"y": "log_likelihood"}, r"y=.*fp.convergence"),
        (lambda t: t, {"y": "sum_rat"}, r"y='sum_rat'.*did you mean 'sum_rate'"),
        (lambda t: t, {"y": "antennas"}, r"y='antennas'.*not a measured column"),
        (lambda t: t, {"y": "sum_rate"}, r"y='sum_rate'.*measure='rate'"),
        (lambda t: t, {"y": "csi_nmse"}, r"y='csi_nmse'.*csi='estimated'"),
        (lambda t: t, {"x": "user"}, r"x='user'.*fp.by_user"),
        (lambda t: t, {"x": "pilots"}, r"x='pilots'.*not a numeric setting or parameter"),
        (lambda t: t, {"intervals": "no"}, r"intervals='no'"),
        (lambda t: t, {"ax": 1}, r"ax=1"),
    ],
)
def test_a_bad_table_is_explained(table, change, options, message):
    with pytest.raises(fp.InputError, match=message):
        fp.plot(change(table), **options)


def test_a_table_of_format_1_joins_a_newer_one_in_one_curve():
    old = fp.sweep(**SMALL, max_frames=5).drop(columns=["active_subcarriers", "csi"])
    new = fp.sweep(**SMALL | {"snr_db": 0}, max_frames=5)
    assert fp.plot(pd.concat([old, new])).axes[0].get_legend() is None


def test_links_with_no_guard_band_form_one_curve_over_v():
    grid = SMALL | {"subcarriers": [16, 32, 64], "snr_db": 0}
    ax = fp.plot(fp.sweep(**grid, active_subcarriers=["all", 12], max_frames=5)).axes[0]
    assert ax.get_legend_handles_labels()[1] == ["$V_a$ = all", "$V_a$ = 12"]
    assert ax.get_xlabel() == "Subcarriers, $V$"
