"""The file format: what opens, what merges, and what is refused."""

import re

import pandas as pd
import pytest

import fastpqnd as fp
from fastpqnd._link.settings import LINK_SETTINGS
from tests.support import DATA, SMALL, without_time

VERSION_1 = DATA / "results_v1.csv"
TEXT = VERSION_1.read_text()


def test_the_file_holds_the_table(tmp_path):
    path = tmp_path / "ber.csv"
    table = fp.sweep(**SMALL, channel=fp.Profile([1, 0.5]), seed=2**63 - 1, output=path)
    pd.testing.assert_frame_equal(pd.read_csv(path), table)
    pd.testing.assert_frame_equal(fp.read_results(path), table, check_exact=True)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("name", ["results_v1.csv", "convergence_v1.csv"])
def test_format_1_opens_whole(name):
    expected = pd.read_csv(DATA / name)
    expected["detector"] = expected.detector.str.removeprefix("'")
    table = fp.read_results(DATA / name)
    pd.testing.assert_frame_equal(table[expected.columns], expected.assign(format_version=4))
    assert (table.active_subcarriers == table.subcarriers).all() and set(table.csi) == {"perfect"}


@pytest.mark.parametrize("version", [2, 3, 4])
def test_later_formats_open_whole(version):
    path = DATA / f"results_v{version}.csv"
    table = fp.read_results(path).astype({"adc_bits": str})
    expected = pd.read_csv(path, dtype={"adc_bits": str})
    pd.testing.assert_frame_equal(table[expected.columns], expected.assign(format_version=4))


def test_the_formats_mix_in_one_file_and_a_users_column_is_never_displaced(tmp_path):
    old, new = (pd.read_csv(DATA / f"results_v{n}.csv", dtype=str) for n in (1, 2))
    pd.concat([old.assign(csi="my note"), new]).to_csv(tmp_path / "a.csv", index=False)
    table = fp.read_results(tmp_path / "a.csv")
    assert (table.csi_old[: len(old)] == "my note").all()
    pd.testing.assert_frame_equal(
        table.drop(columns="csi_old"), fp.read_results(VERSION_1, DATA / "results_v2.csv")
    )


def test_files_joined_end_to_end_read_as_they_do_apart(tmp_path):
    paths = [DATA / f"results_v{n}.csv" for n in (3, 1, 4, 2, 3)]
    parts = [each.read_bytes() for each in paths]
    spreadsheet = pd.read_csv(paths[1], dtype=str, keep_default_na=False).to_csv(
        sep=";", index=False
    )
    parts[1] = spreadsheet.replace("\n", "\r\n").encode("utf-8-sig")
    (joined := tmp_path / "a.csv").write_bytes(b"".join(parts))
    apart = fp.read_results(paths)
    pd.testing.assert_frame_equal(fp.read_results(joined), apart)
    fp.sweep(**SMALL, seed=99, max_frames=2, output=joined)
    pd.testing.assert_frame_equal(fp.read_results(joined)[:-1], apart)


def test_a_label_is_not_taken_for_a_header(tmp_path):
    mine = fp.Custom(fp.detect, label="Format version")
    table = fp.sweep(**SMALL, detector=mine, max_frames=2, output=tmp_path / "a.csv")
    pd.testing.assert_frame_equal(fp.read_results(tmp_path / "a.csv"), table)


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_rows_of_each_format_resume_into_the_counts_of_a_fresh_run(tmp_path, version):
    path = tmp_path / "ber.csv"
    path.write_text((DATA / f"results_v{version}.csv").read_text())
    saved = fp.read_results(path)
    corrected = 0
    for row in saved[saved.detector_version == "none"].to_dict("records"):
        settings = {name: row[name] for name in (*LINK_SETTINGS, "detector", "seed", "precision")}
        settings["measure"] = None if pd.isna(row["sinr_db"]) else "sinr"
        settings |= {"max_frames": row["frames"] + 3, "target_errors": None}
        resumed, fresh = fp.sweep(**settings, output=path), fp.sweep(**settings)
        pd.testing.assert_frame_equal(without_time(resumed), without_time(fresh))
        corrected += resumed.revisions[0] != row["revisions"]
    assert saved.checksum.isin(pd.read_csv(path).checksum).sum() < len(saved)
    assert len(fp.read_results(path)) == len(saved) + corrected


def shown_briefly(text):
    """Reals as a spreadsheet shows them."""
    return re.sub(r"(?<=,)-?\d+\.\d{9,}(e-\d+)?(?=,)", lambda m: f"{float(m[0]):.9G}", text)


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: re.sub(r"(?<=;)(-?\d+)\.", r"\1,", text.replace(",", ";")).encode(),
        lambda text: f"My study\n\n{text.upper()}\n,,,\n".encode(),
        lambda text: shown_briefly(text).encode(),
    ],
    ids=["windows", "utf-16", "semicolons", "title-and-capitals", "fewer-digits"],
)
def test_a_file_saved_again_reads_the_same(tmp_path, resave):
    (tmp_path / "a.csv").write_bytes(resave(TEXT))
    got, expected = (
        fp.read_results(path)
        .drop(columns="failure")
        .apply(lambda c: c.str.lower() if c.name == "detector" else c)
        for path in (tmp_path / "a.csv", VERSION_1)
    )
    pd.testing.assert_frame_equal(got, expected)


def edited(**cells):
    table = pd.read_csv(VERSION_1, dtype=str, keep_default_na=False)
    table.loc[0, list(cells)] = list(cells.values())
    return table.to_csv(index=False).encode()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\x89PNG\0", "not UTF-8 text"),
        (b"snr_db,ber\n0,0.1\n", "not a results file"),
        (b"ber,format_version\n0.1,5\n", "newer format 5"),
        (b"my notes\nid,format_version\n", "damaged: the column `antennas` is missing"),
        (TEXT[:-40].encode(), r"line \d+ has \d+ values for 28 columns"),
        (edited(bit_errors="n/a"), "line 2 has 'n/a' for bit_errors"),
        (edited(bits="1.280"), "line 2 has '1.280' for bits"),
        (
            edited(squared_bit_errors="8.4E+02"),
            "squared_bit_errors, which a spreadsheet has rounded",
        ),
        (edited(squared_bit_errors="840"), "line 2 has .* do not match its checksum.*rounded"),
        (edited(seed="1"), "line 2 has .* do not match its checksum"),
        (edited(frames="11", checksum=""), "line 2 has counts that contradict"),
        (edited(modulation="8qam"), "line 2 has '8qam' for modulation"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_foreign_or_damaged_file_is_named_and_never_overwritten(
    no_kernels, tmp_path, content, message
):
    path = tmp_path / "a.csv"
    path.write_bytes(content)
    with pytest.raises(fp.InputError, match=f"paths=.*{message}"):
        fp.read_results(path)
    with pytest.raises(fp.InputError, match=f"output=.*{message}"):
        fp.sweep(**SMALL, output=path)
    assert path.read_bytes() == content and list(tmp_path.iterdir()) == [path]


def test_an_edit_is_accepted_once_its_checksum_is_emptied(tmp_path):
    (tmp_path / "a.csv").write_bytes(edited(seed="1", checksum=""))
    assert fp.read_results(tmp_path / "a.csv").seed[0] == 1


def test_a_sweep_does_not_take_over_a_convergence_table(no_kernels, tmp_path):
    (tmp_path / "a.csv").write_bytes((DATA / "convergence_v1.csv").read_bytes())
    with pytest.raises(fp.InputError, match=r"output=.*convergence table"):
        fp.sweep(**SMALL, output=tmp_path / "a.csv")


@pytest.fixture
def files(tmp_path):
    runs = {"short": (0, 10, [5, 14]), "long": (0, 30, [14]), "other": (1, 20, [14])}
    for name, (seed, frames, snr_db) in runs.items():
        settings = SMALL | {"snr_db": snr_db, "max_frames": frames, "target_errors": None}
        fp.sweep(**settings, seed=seed, output=tmp_path / f"{name}.csv")
    return [tmp_path / f"{name}.csv" for name in runs]


def test_merging_never_counts_a_frame_twice(files):
    table = fp.read_results(files, str(files[0]), files[1])
    assert table[["snr_db", "seed", "frames"]].to_numpy().tolist() == [
        [5, 0, 10],
        [14, 0, 30],
        [14, 1, 20],
    ]
    assert table.bit_errors[1] == fp.read_results(files[1]).bit_errors[0]


def test_pooling_adds_up_the_seeds(files):
    apart, pooled = fp.read_results(files), fp.read_results(files * 2, pool_seeds=True)
    assert pooled.seed.tolist() == ["0", "0+1"] and pooled.frames.tolist() == [10, 50]
    assert pooled.ber[1] == apart.bit_errors[1:].sum() / apart.bits[1:].sum()
    assert pooled.ber_high[1] - pooled.ber_low[1] < (apart.ber_high - apart.ber_low)[1:].min()


@pytest.mark.parametrize(
    ("paths", "message"),
    [((), "at least one"), (([],), "at least one"), ((3,), "paths=3"), (("no.csv",), "No such")],
)
def test_bad_paths_are_named(paths, message):
    with pytest.raises(fp.InputError, match=message):
        fp.read_results(*paths)


@pytest.mark.parametrize(
    ("name", "message"),
    [("missing/a.csv", "folder does not exist"), (".", "is a folder"), ("a" * 300, "too long")],
)
def test_an_unwritable_output_is_named_before_any_kernel(no_kernels, tmp_path, name, message):
    with pytest.raises(fp.InputError, match=f"output=.*{message}"):
        fp.sweep(**SMALL, output=tmp_path / name)
