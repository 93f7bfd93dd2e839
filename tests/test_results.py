import errno

import pandas as pd
import pytest

import fastpqnd as fp
from fastpqnd import _sweep
from fastpqnd._results import read_table
from fastpqnd._study import LINK_SETTINGS
from tests.support import DATA, SMALL

VERSION_1 = DATA / "results_v1.csv"


def test_the_file_holds_the_table_and_a_rerun_keeps_the_last_one(tmp_path):
    path = tmp_path / "ber.csv"
    for seed in 0, 2**63 - 1:
        table = fp.sweep(**SMALL, channel=fp.Profile([1, 0.5]), seed=seed, output=path)
        pd.testing.assert_frame_equal(pd.read_csv(path), table)
        pd.testing.assert_frame_equal(read_table("results", path), table)
    assert sorted(tmp_path.iterdir()) == [path, tmp_path / "ber.csv.bak"]
    assert pd.read_csv(tmp_path / "ber.csv.bak").seed.tolist() == [0]


def test_format_1_opens_whole_and_its_rows_still_reproduce():
    table = read_table("results", VERSION_1)
    pd.testing.assert_frame_equal(table, pd.read_csv(VERSION_1))
    for row in table.to_dict("records"):
        settings = {name: row[name] for name in (*LINK_SETTINGS, "detector", "seed", "precision")}
        again = fp.sweep(**settings, max_frames=row["frames"], target_errors=None).iloc[0]
        assert again.bit_errors == row["bit_errors"]


def test_a_convergence_table_of_format_1_opens_whole():
    path = DATA / "convergence_v1.csv"
    pd.testing.assert_frame_equal(read_table("results", path), pd.read_csv(path))


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: text.replace(",", ";").replace(".", ",").encode(),
        lambda text: f"My study\n\n{text.upper()}\n,,,\n".encode(),
    ],
)
def test_a_file_saved_again_reads_the_same(tmp_path, resave):
    (tmp_path / "a.csv").write_bytes(resave(VERSION_1.read_text()))
    pd.testing.assert_frame_equal(read_table("results", tmp_path / "a.csv"), pd.read_csv(VERSION_1))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no line names a `ber` column"),
        (b"\x89PNG\0", "not UTF-8 text"),
        (b"snr_db,ber\n0,0.1\n5\n", "line 3 has 1 values for 2 columns"),
        (b"snr_db,ber\n\n0,n/a\n", "line 3 has 'n/a' for ber"),
        (b"bits;ber\n1.280;0,5\n", "line 2 has '1.280' for bits"),
        (b"bits,bit_errors,ber\n1000,1,0.00\n", "line 2 has a ber that is not bit_errors/bits"),
        (b"ber,format_version\n0.1,2\n", "newer fastpqnd"),
    ],
)
def test_a_foreign_or_damaged_file_is_named_and_never_overwritten(tmp_path, content, message):
    path = tmp_path / "a.csv"
    path.write_bytes(content)
    with pytest.raises(fp.InputError, match=message):
        read_table("results", path)
    if content:
        with pytest.raises(fp.InputError, match=r"output=.*something other than results"):
            fp.sweep(**SMALL, output=path)
        assert path.read_bytes() == content


@pytest.mark.parametrize(
    ("name", "message"),
    [("missing/a.csv", "folder does not exist"), (".", "is a folder"), ("a" * 300, "too long")],
)
def test_an_unwritable_output_is_named_before_any_kernel(no_kernels, tmp_path, name, message):
    with pytest.raises(fp.InputError, match=f"output=.*{message}"):
        fp.sweep(**SMALL, output=tmp_path / name)


def test_a_full_disk_costs_neither_the_last_file_nor_the_table(monkeypatch, tmp_path):
    def write_half(table, path, **options):
        path.write_text("antennas,us")
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "ber.csv"
    path.write_bytes(VERSION_1.read_bytes())
    monkeypatch.setattr(_sweep, "_SAVE_SECONDS", 0)
    monkeypatch.setattr(pd.DataFrame, "to_csv", write_half)
    with pytest.raises(OSError, match=r"No space.*ber\.csv") as caught:
        fp.sweep(**SMALL | {"snr_db": [0, 5]}, max_frames=7, output=path)
    assert caught.value.table.frames.tolist() == [7, 7]
    assert path.read_bytes() == VERSION_1.read_bytes() and not list(tmp_path.glob(".*"))
