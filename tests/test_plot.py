import matplotlib.pyplot as plt
import numpy as np
import pytest

import fastpqnd as fp
from tests.support import SMALL


@pytest.fixture(scope="module")
def table():
    grid = {"antennas": [16, 32, 64], "snr_db": [-15, -10, 5], "modulation": "qpsk"}
    return fp.sweep(**SMALL | grid, detector=["pqnd:iterations=3", "zf"], max_frames=20)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_legend_names_what_varies_and_the_title_the_rest(table):
    (ax,) = fp.plot(table[table.antennas == 16]).axes
    assert legend(ax) == ["PQND (iterations=3)", "ZF"]
    assert ax.get_title() == "$N$ = 16, $K$ = 2, $V$ = 16, QPSK, SDS, PRQ"
    assert ax.get_yscale() == "log" and ax.get_xlabel().endswith("(dB)")


def test_errors_get_a_curve_with_bars_and_no_errors_get_an_arrow(table):
    rows = table[(table.antennas == 64) & (table.detector == "zf")]
    assert (rows.ber > 0).tolist() == [True, True, False]
    (ax,) = fp.plot(rows.iloc[::-1]).axes
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), [*rows.ber[:2], np.nan])
    bars, arrows = (np.array(each.lines[2][0].get_segments()) for each in ax.containers)
    np.testing.assert_allclose(bars[..., 1], rows[["ber_low", "ber_high"]][:2])
    assert arrows[0, 1].tolist() == [5, rows.ber_high.iloc[2]]
    assert ax.get_legend() is None and "upper bound" in ax.get_ylabel()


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
        (lambda t: t, {"ax": 1}, r"ax=1"),
    ],
)
def test_a_bad_table_is_explained(table, change, options, message):
    with pytest.raises(fp.InputError, match=message):
        fp.plot(change(table), **options)
