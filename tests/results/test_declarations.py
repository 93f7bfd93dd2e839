"""One declaration is enough for a link setting, a measurement or a correction.

A copy of the package gets some of each. It also stands for a later fastpqnd, whose files this one
must keep whole.
"""

import inspect
import shutil

import pandas as pd
import pytest

import fastpqnd as fp
from fastpqnd._link.settings import LINK_SETTINGS
from tests.support import DATA, ROOT, SMALL, run_python

SETTINGS = """
    depth: int | str = link_setting(
        1, lambda name, value: value if value == "full" else whole(1, 12)(name, value),
        Spelling.WHOLE, "How deep.", label="depth {}", axis="Depth", implied=1,
    )
    shaping: Quantizer = link_setting(
        "ztq", QUANTIZERS, Spelling.TEXT, "Its shape.", implied="ztq",
        rule=Rule(lambda shaping, users: str(shaping) == "ztq" or whole(1, 4)("users", users)),
    )
"""
MEASUREMENT = """    Measurement(
        "log_likelihood", ("score",), ("mean_score",), lambda p, n, s: (s.sum() / n,), TO_SCORE
    ),
"""
CORRECTION = """CORRECTIONS.append(Correction("deep", 2, "it was shallow", lambda p: p.depth == 2))


"""

SCRIPT = f"""
import inspect, os, pandas as pd, pytest, fastpqnd as fp
from fastpqnd._cli.main import main
assert fp.__file__.startswith(os.getcwd())
small = {SMALL} | dict(target_errors=None, threads=1)

open("study.toml", "w").write('depth = [1, 2, "full"]')
flags = [f"--{{name.replace('_', '-')}}={{value}}" for name, value in small.items()]
flags += "--config study.toml --shaping ztq,prq:variance=0.5 --max-frames 4 -o new.csv".split()
assert main(["sweep", *flags, "--measure", "log_likelihood"]) == 0
small["measure"] = "log_likelihood"
grid = small | dict(depth=[1, 2, "full"], shaping=["ztq", fp.PRQ(variance=0.5)])
resumed, fresh = fp.sweep(**grid, max_frames=9, output="new.csv"), fp.sweep(**grid, max_frames=9)
assert resumed.drop(columns="seconds").equals(fresh.drop(columns="seconds"))
assert fp.read_results("new.csv").equals(resumed) and resumed.checksum.nunique() == 6
assert resumed.depth.tolist() == [1, 1, 2, 2, "full", "full"]
assert resumed.revisions.tolist() == ["none", "none", "deep=2", "deep=2", "none", "none"]
assert (resumed.mean_score < 0).all()

other = fp.sweep(**small, max_frames=9, seed=1, output="other.csv")
pooled = fp.read_results("new.csv", "other.csv", pool_seeds=True)
assert pooled.mean_score[0] == pytest.approx((resumed.mean_score[0] + other.mean_score[0]) / 2)

for table in resumed, pd.read_csv("new.csv"), pd.concat([resumed[:3], pd.read_csv("new.csv")[3:]]):
    ax = fp.plot(table).axes[0]
    assert [each.get_text() for each in ax.get_xticklabels()] == ["1", "2", "full"]
    assert ax.get_xlabel() == "Depth"
    assert ax.get_legend_handles_labels()[1] == ["ZTQ", "PRQ (variance=0.5)"]
ax = fp.plot(resumed[::2], x="snr_db").axes[0]
assert ax.get_legend_handles_labels()[1] == ["depth 1", "depth 2", "depth full"]

assert inspect.signature(fp.sweep).parameters["depth"].default == 1
assert "depth: How deep." in fp.sweep.__doc__
for refuses in fp.Link, fp.sweep:
    with pytest.raises(fp.InputError, match="users=5"):
        refuses(shaping="prq", users=5)

for name in "v2.csv", "today.csv":
    old = fp.read_results(name)
    assert old.checksum.equals(pd.read_csv(name).checksum)
    assert (set(old.depth), set(old.shaping)) == ({{1}}, {{"ztq"}}) and old.mean_score.isna().all()
    pd.read_csv(name).assign(depth=7, depth_old="a", mean_score="b").to_csv("own.csv")
    own = fp.read_results("own.csv").iloc[0]
    assert (own.depth, own.depth_old_old, own.depth_old, own.mean_score_old) == (1, "7", "a", "b")

pd.read_csv("new.csv", dtype=str).drop(columns="depth").to_csv("lost.csv")
with pytest.raises(fp.InputError, match="'' for depth"):
    fp.read_results("lost.csv")
"""


def insert(path, text, before):
    source = path.read_text()
    assert source.count(before) == 1
    path.write_text(source.replace(before, text + before))


def test_one_declaration_is_enough_and_a_later_releases_rows_are_kept(tmp_path):
    package = tmp_path / "fastpqnd"
    shutil.copytree(ROOT / "fastpqnd", package)
    (package / "kernels.py").write_text(f"__path__ = [{str(ROOT / 'kernels')!r}]")
    insert(package / "_link/settings.py", SETTINGS, "\n    def __post_init__")
    measurements = package / "_results/measurements.py"
    insert(measurements, "from .._link.kernel_frames import TO_SCORE\n", "from .._validation")
    insert(measurements, MEASUREMENT, "]\nMEASUREMENTS = ")
    insert(package / "_results/revisions.py", CORRECTION, "def corrections_of(")
    shutil.copy(DATA / "results_v2.csv", tmp_path / "v2.csv")
    fp.sweep(**SMALL, max_frames=3, output=tmp_path / "today.csv")
    run_python("-c", SCRIPT, cwd=tmp_path, MPLBACKEND="agg")

    path = tmp_path / "new.csv"
    saved, read = pd.read_csv(path), fp.read_results(path)
    columns = ["ber", "ber_high", "mean_score", "score", "revisions", "checksum"]
    pd.testing.assert_frame_equal(read[columns], saved[columns])
    assert read.depth.tolist()[2:] == [2, 2, "full", "full"]
    assert len(fp.plot(read, x="snr_db").axes[0].get_legend_handles_labels()[1]) == 6
    # Only the first row has no later setting. It goes on, and the others are left as they are.
    resumed = fp.sweep(**SMALL, max_frames=12, target_errors=None, output=path)
    assert resumed.checksum.equals(fp.sweep(**SMALL, max_frames=12, target_errors=None).checksum)
    after = pd.read_csv(path)
    assert after.checksum.tolist() == [saved.checksum[0], resumed.checksum[0], *saved.checksum[1:]]
    kept = after.drop(index=1).reset_index(drop=True)
    pd.testing.assert_frame_equal(kept[columns], saved[columns])


@pytest.mark.parametrize("name", ["results_v1.csv", "results_v2.csv", "results_v3.csv"])
def test_old_rows_keep_their_checksums(name):
    assert fp.read_results(DATA / name).checksum.equals(pd.read_csv(DATA / name).checksum)


def test_a_sweep_shows_every_setting_with_its_default():
    parameters = inspect.signature(fp.sweep).parameters
    assert {each.kind for each in parameters.values()} == {inspect.Parameter.KEYWORD_ONLY}
    assert list(parameters)[: len(LINK_SETTINGS)] == list(LINK_SETTINGS)
    assert (parameters["channel"].default, parameters["snr_db"].default) == ("sds", range(0, 31, 5))
