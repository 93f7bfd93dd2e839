"""One declaration is enough for a link setting, a counter, a derived column or a text column.

A copy of the package gets a few of each. It also stands for a later fastpqnd, with columns that
this one does not know.
"""

import inspect
import shutil

import pandas as pd
import pytest
from fastpqnd.kernels.drivers.frame_loops import TALLIES

import fastpqnd as fp
from fastpqnd._link.settings import LINK_SETTINGS
from fastpqnd._results.counts import COUNTERS
from tests.support import DATA, ROOT, SMALL, run_python

SETTINGS = """
    depth: int | str = link_setting(
        1, lambda name, value: value if value == "full" else whole(1, 12)(name, value),
        Spelling.WHOLE, "How deep.", label="depth {}", axis="Depth", since=3, implied=1,
    )
    shaping: Quantizer = link_setting(
        "ztq", QUANTIZERS, Spelling.TEXT, "Its shape.", since=3, implied="ztq",
        rule=Rule(lambda shaping, users: str(shaping) == "ztq" or whole(1, 4)("users", users)),
    )
"""
COUNTER = '    squares: int = counter(0, "symbol_errors", of=np.square, since=3)\n'
TEXT = "    remark: str = text_column(since=3)\n"
DERIVED = '_columns("twice_snr_db", since=3, is_measured=False)(lambda p, _: 2 * p.snr_db)\n\n\n'

SCRIPT = f"""
import inspect, os, pandas as pd, pytest, fastpqnd as fp
from fastpqnd._cli.main import main
assert fp.__file__.startswith(os.getcwd())
small = {SMALL} | dict(target_errors=None, threads=1)

open("study.toml", "w").write('depth = [1, 2, "full"]')
flags = [f"--{{name.replace('_', '-')}}={{value}}" for name, value in small.items()]
flags += "--config study.toml --shaping ztq,prq:variance=0.5 --max-frames 4 -o new.csv".split()
assert main(["sweep", *flags]) == 0
grid = small | dict(depth=[1, 2, "full"], shaping=["ztq", fp.PRQ(variance=0.5)])
resumed, fresh = fp.sweep(**grid, max_frames=9, output="new.csv"), fp.sweep(**grid, max_frames=9)
assert resumed.drop(columns="seconds").equals(fresh.drop(columns="seconds"))
assert fp.read_results("new.csv").equals(resumed) and resumed.checksum.nunique() == 6
assert resumed.depth.tolist() == [1, 1, 2, 2, "full", "full"]
assert set(resumed.twice_snr_db) == {{28}} and set(resumed.remark) == {{"none"}}

so_far = [0, *(fp.sweep(**small, max_frames=n).symbol_errors[0] for n in range(1, 10))]
assert resumed.squares[0] == sum((b - a) ** 2 for a, b in zip(so_far, so_far[1:])) > 0
fp.sweep(**small, max_frames=9, seed=1, output="other.csv")
pooled = fp.read_results("new.csv", "other.csv", pool_seeds=True)
assert pooled.squares[0] == resumed.squares[0] + fp.read_results("other.csv").squares[0]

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
    assert (set(old.depth), set(old.shaping), set(old.squares)) == ({{1}}, {{"ztq"}}, {{0}})
pd.read_csv("v2.csv").assign(depth=7, depth_old="a", twice_snr_db="b").to_csv("own.csv")
own = fp.read_results("own.csv").iloc[0]
assert (own.depth, own.depth_old_old, own.depth_old, own.twice_snr_db_old) == (1, "7", "a", "b")

pd.read_csv("new.csv", dtype=str).drop(columns="depth").to_csv("lost.csv")
pd.read_csv("new.csv", dtype=str).drop(columns=["depth", "checksum"]).to_csv("blind.csv")
for name, message in ("lost.csv", "do not match its checksum"), ("blind.csv", "no value for depth"):
    with pytest.raises(fp.InputError, match=message):
        fp.read_results(name)
"""


def insert(path, text, before):
    source = path.read_text()
    assert source.count(before) == 1
    path.write_text(source.replace(before, text + before))


def test_one_declaration_is_enough_and_unknown_columns_are_never_resumed(tmp_path):
    package = tmp_path / "fastpqnd"
    shutil.copytree(ROOT / "fastpqnd", package)
    (package / "kernels.py").write_text(f"__path__ = [{str(ROOT / 'kernels')!r}]")
    insert(package / "_link/settings.py", SETTINGS, "\n    def __post_init__")
    insert(package / "_results/counts.py", COUNTER, "    seconds: float = ")
    insert(package / "_results/record.py", TEXT, "    extras: ")
    insert(package / "_results/derived.py", DERIVED, "def derive(")
    shutil.copy(DATA / "results_v2.csv", tmp_path / "v2.csv")
    fp.sweep(**SMALL, max_frames=3, output=tmp_path / "today.csv")
    run_python("-c", SCRIPT, cwd=tmp_path, MPLBACKEND="agg")

    content = (tmp_path / "new.csv").read_bytes()
    with pytest.raises(fp.InputError, match=r"another fastpqnd wrote .*`depth`.*upgrade"):
        fp.sweep(**SMALL, output=tmp_path / "new.csv")
    assert (tmp_path / "new.csv").read_bytes() == content


def test_every_counter_sums_a_tally_of_the_driver():
    assert {each.tally for each in COUNTERS.values()} - {""} <= set(TALLIES)


@pytest.mark.parametrize("name", ["results_v1.csv", "results_v2.csv"])
def test_old_rows_keep_their_checksums(name):
    assert fp.read_results(DATA / name).checksum.equals(pd.read_csv(DATA / name).checksum)


def test_a_sweep_shows_every_setting_with_its_default():
    parameters = inspect.signature(fp.sweep).parameters
    assert {each.kind for each in parameters.values()} == {inspect.Parameter.KEYWORD_ONLY}
    assert list(parameters)[: len(LINK_SETTINGS)] == list(LINK_SETTINGS)
    assert (parameters["channel"].default, parameters["snr_db"].default) == ("sds", range(0, 31, 5))
