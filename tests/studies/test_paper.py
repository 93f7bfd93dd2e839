import pandas as pd
import pytest

from fastpqnd._cli import write_figures
from fastpqnd._cli.main import main
from fastpqnd._detectors import DETECTORS
from fastpqnd._studies import race

NAMES = ["fig2a", "fig2b", "fig2c", "fig3a", "fig3b", "fig3c"]


@pytest.fixture(autouse=True)
def two_frames(monkeypatch):
    for name, recipe in write_figures._RECIPES.items():
        monkeypatch.setitem(
            write_figures._RECIPES, name, recipe._replace(quick_frames=2, full_frames=3)
        )


def test_every_figure_gets_a_table_and_a_picture(tmp_path, capsys):
    folder = tmp_path / "new" / "folder"
    assert main(["paper", "--quick", "--output", str(folder)]) == 0
    files = [f"{name}.{suffix}" for name in NAMES for suffix in ("csv", "png")]
    assert sorted(path.name for path in folder.iterdir()) == files
    assert [len(pd.read_csv(folder / f"{name}.csv")) for name in NAMES] == [55, 55, 36, 96, 80, 96]
    assert "fig3c (6 of 6)" in capsys.readouterr().err
    assert main(["plot", str(folder / "fig2a.csv"), "--y", "log_likelihood"]) == 0


def test_one_figure_can_be_asked_for_alone(tmp_path, capsys):
    assert main(["paper", "-o", str(tmp_path), "--figure", "Fig2C", "--no-progress"]) == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["fig2c.csv", "fig2c.png"]
    assert set(pd.read_csv(tmp_path / "fig2c.csv").frames) == {3}
    assert "fig" not in capsys.readouterr().err


def test_every_path_is_checked_before_the_first_figure(no_kernels, tmp_path, capsys):
    (tmp_path / "fig3c.csv").write_text("my notes")
    for output, message in (tmp_path, "not a results file"), (tmp_path / "fig3c.csv", "a folder"):
        assert main(["paper", "--output", str(output)]) == 2
        assert message in capsys.readouterr().err


def test_the_race_has_every_detector_and_the_published_curves(tmp_path, monkeypatch):
    monkeypatch.setattr(race, "_SUBCARRIERS", 24)
    monkeypatch.setattr(race, "_TIMING_SECONDS", 0)
    assert main(["race", "--output", str(tmp_path)]) == 0
    assert {path.stem for path in tmp_path.glob("*.png")} == {"1box", "adc", "bler", "detectors"}
    assert pd.read_csv(tmp_path / "bler.csv").bler.between(0, 1).all()
    assert set(pd.read_csv(tmp_path / "adc.csv").adc_bits) == {"1", "2", "3", "4", "ideal"}
    raced, published = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("detectors", "1box"))
    assert raced.detector.tolist() == 6 * DETECTORS.names and (raced.ms_per_frame > 0).all()
    by_point = published.groupby(["csi", "published_snr_db"]).published_1box_ber.unique()
    assert by_point["perfect", -5] == [0.1579] and by_point["estimated", 15] == [0.003519]
