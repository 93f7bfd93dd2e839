"""The scripts in examples/, with few frames."""

import functools
import runpy

import matplotlib.pyplot as plt
import numpy as np
import pytest

import fastpqnd as fp
from tests.support import ROOT


def with_options(function, **options):
    return functools.wraps(function)(lambda *values, **given: function(*values, **given | options))


@pytest.mark.xdist_group("complex64")
@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.stem)
def test_an_example_prints_a_table_and_saves_a_plot(path, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(fp, "sweep", with_options(fp.sweep, subcarriers=32, max_frames=4))
    rough = {"subcarriers": 32, "max_frames": 100, "tolerance_db": 4}
    monkeypatch.setattr(fp, "required_snr", with_options(fp.required_snr, **rough))
    runpy.run_path(str(path), run_name="__main__")
    assert len(capsys.readouterr().out.splitlines()) > 3
    assert any(np.isfinite(line.get_ydata()).sum() > 2 for line in plt.gca().lines)
    assert plt.imread(f"{path.stem}.png").std() > 0
    plt.close("all")
