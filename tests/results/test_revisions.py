import matplotlib.pyplot as plt
import pandas as pd
import pytest

import fastpqnd as fp
from fastpqnd._results import revisions
from tests.support import SMALL, without_time

GRID = SMALL | {"snr_db": [0, 5], "detector": ["mrc", "pqnd"], "target_errors": None}


@pytest.fixture
def path(tmp_path, monkeypatch):
    """A file with two seeds, written before a correction to `mrc`."""
    for seed in 0, 1:
        fp.sweep(**GRID, max_frames=8, seed=seed, output=tmp_path / "a.csv")
    fix = revisions.Correction("mrc", 2, "its gain was off", lambda p: p.detector_name == "mrc")
    monkeypatch.setattr(revisions, "CORRECTIONS", [*revisions.CORRECTIONS, fix])
    return tmp_path / "a.csv"


def test_an_older_revision_is_kept_but_not_resumed(path, caplog):
    before = fp.read_results(path)
    table = fp.sweep(**GRID, max_frames=5, output=path)
    assert table.frames.tolist() == [5, 8, 5, 8]
    assert table.revisions.tolist() == ["mrc=2", "none"] * 2
    assert caplog.text.count("its gain was off") == 1
    pd.testing.assert_frame_equal(fp.read_results(path)[: len(before)], before)
    resumed, fresh = fp.sweep(**GRID, max_frames=9, output=path), fp.sweep(**GRID, max_frames=9)
    pd.testing.assert_frame_equal(without_time(resumed), without_time(fresh))
    assert caplog.text.count("its gain was off") == 1


def test_revisions_are_never_pooled(path):
    fp.sweep(**GRID, max_frames=5, seed=2, output=path)
    pooled = fp.read_results(path, pool_seeds=True).query("snr_db == 0")
    assert {(r.detector, r.revisions, r.seed) for r in pooled.itertuples()} == {
        ("mrc", "none", "0+1"),
        ("mrc", "mrc=2", "2"),
        ("pqnd", "none", "0+1+2"),
    }


def test_a_plot_shows_the_newest_and_says_so(path, caplog):
    newest = fp.sweep(**GRID, max_frames=5, output=path).query("detector == 'mrc'")
    caplog.clear()
    figure = fp.plot(fp.read_results(path).query("seed == 0 and detector == 'mrc'"))
    plt.close(figure)
    assert figure.axes[0].lines[0].get_ydata().tolist() == newest.ber.tolist()
    assert "revision" in caplog.text


def test_a_revision_cannot_be_edited_unseen(path):
    pd.read_csv(path, dtype=str).assign(revisions="mrc=2").to_csv(path, index=False)
    with pytest.raises(fp.InputError, match="checksum"):
        fp.read_results(path)
