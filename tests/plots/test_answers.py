import numpy as np
import pandas as pd
import pytest

import fastpqnd as fp


def answers(**columns):
    snrs = np.array([np.nan, 9, 4, np.nan])
    outcomes = ["floor", "found", "found", "below_range"]
    table = {"users": 2, "detector": "pqnd", "snr_db": snrs, "outcome": outcomes}
    return pd.DataFrame(table | {"snr_low": snrs - 0.1, "snr_high": snrs + 0.2} | columns)


def test_answers_are_a_curve_with_bars_and_the_others_are_marked_at_an_edge():
    (ax,) = fp.plot(answers(antennas=[8, 16, 32, 64], target_ber=1e-5)).axes
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), [np.nan, 9, 4, np.nan])
    bars = ax.collections[0].get_segments()
    np.testing.assert_allclose(bars, [[[16, 8.9], [16, 9.2]], [[32, 3.9], [32, 4.2]]])
    signs = {line.get_marker(): line.get_xydata().tolist() for line in ax.lines}
    assert signs["^"] == [[8, 1]] and signs["v"] == [[64, 0]]
    assert ax.get_yscale() == "linear" and 2 < ax.get_ylim()[0] < 3.9 and ax.get_xlim()[0] < 8
    assert "BER ≤ 1e−5" in ax.get_title() and "never met" in ax.texts[0].get_text()


def test_tables_of_both_kinds_of_target_join_along_adc_bits():
    bits = {"adc_bits": [1, 2, 3, "ideal"]}
    table = pd.concat([answers(**bits, target_ber=1e-3), answers(**bits, target_bler=0.1)])
    (ax,) = fp.plot(table).axes
    assert [text.get_text() for text in ax.get_legend().texts] == ["BER ≤ 0.001", "BLER ≤ 0.1"]
    assert [text.get_text() for text in ax.get_xticklabels()] == ["1", "2", "3", "ideal"]


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"outcome": "found"}, {}, "table row 0.*snr_low ≤ snr_db"),
        ({"outcome": "lost"}, {}, "table row 0.*needs an outcome"),
        ({}, {"x": "snr_db"}, "x='snr_db'"),
        ({}, {"y": "ber"}, "y='ber'.*snr_db"),
    ],
)
def test_what_cannot_be_drawn_is_refused(columns, options, message):
    with pytest.raises(fp.InputError, match=message):
        fp.plot(answers(antennas=[8, 16, 32, 64], **columns), **options)
