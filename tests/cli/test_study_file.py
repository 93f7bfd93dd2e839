import re
from pathlib import Path

import pandas as pd
import pytest

import fastpqnd as fp
from fastpqnd._cli.main import main
from tests.support import without_time

STUDY = """# Two arrays
antennas = [16, 24]
subcarriers = 16
snr-db = ["0:2.5:5", 30]
detector = ["pqnd:step=0.5", "zf"]
max_frames = 2e1
target_errors = "none"
output = "ber.csv"
progress = false
"""


def run(content, *flags):
    Path("study.toml").write_bytes(content)
    return main(["sweep", "--config", "study.toml", *flags])


def assert_ran(**changes):
    settings = {"antennas": [16, 24], "subcarriers": 16, "snr_db": [0, 2.5, 5, 30]}
    settings |= {"detector": ["pqnd:step=0.5", "zf"], "max_frames": 20, "target_errors": None}
    expected = fp.sweep(**settings | changes)
    pd.testing.assert_frame_equal(without_time(fp.read_results("ber.csv")), without_time(expected))


@pytest.mark.parametrize(
    "content",
    [
        STUDY.encode(),
        STUDY.replace("\n", "\r\n\r\n").encode("utf-8-sig"),
        STUDY.replace("antennas", "Antennas").replace("snr-db", "SNR_dB").encode("utf-16"),
    ],
    ids=["plain", "notepad", "utf-16"],
)
def test_a_file_stands_for_its_flags(capsys, content):
    assert run(content) == 0 and capsys.readouterr().err == ""
    assert_ran()


def test_flags_override_it(capsys):
    assert run(STUDY.encode(), "--antennas", "8", "--max-frames", "3", "--progress") == 0
    assert "done" in capsys.readouterr().err
    assert_ran(antennas=8, max_frames=3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"antenas = 4", r"study.toml: antenas=4: unknown key; did you mean 'antennas'"),
        (b"antennas = 0", r"study.toml: antennas=0: use a whole number"),
        (b"[sweep]\nusers = 1", r"sweep=.*no sections"),
        (b"max-frames = 1\nmax_frames = 2", r"max_frames=2.*twice"),
        (b"seed = [1, 2]", r"seed=\[1, 2\].*one value"),
        (b"users = []", r"users=\[\]"),
        (b"target_errors = false", r"target_errors=False"),
        (b'progress = "no"', r"progress='no'.*true or false"),
        (b'output = "C:\\new.csv"', r"output=.*backslash"),
        (b"users = 1\nsnr_db = 2,5\n", r"not TOML.*line 2.*'snr_db = 2,5'"),
        (b"My study\nusers = 1", r"not TOML.*'My study'"),
        (b"", r"holds no settings"),
        (b"# caf\xe9", r"not UTF-8"),
        (b'config = "other.toml"', r"config=.*unknown key"),
    ],
)
def test_a_bad_file_is_one_line_and_status_2(no_kernels, capsys, content, message):
    assert run(content) == 2
    assert re.fullmatch(f"fastpqnd: error: .*{message}.*\n", capsys.readouterr().err)
