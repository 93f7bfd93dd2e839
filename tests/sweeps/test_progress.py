import sys

import pytest

import fastpqnd as fp
from tests.support import SMALL


def shown(capsys, progress):
    fp.sweep(**SMALL | {"snr_db": [0, 2.5]}, max_frames=8, progress=progress)
    output = capsys.readouterr()
    assert output.out == ""
    return output.err


def test_a_log_gets_plain_lines_and_only_on_request(capsys):
    lines = [line.partition(" at ")[0] for line in shown(capsys, True).splitlines()]
    assert lines == ["[1/2] frames=8 snr_db=0 done", "[2/2] frames=8 snr_db=2.5 done"]
    assert shown(capsys, None) == shown(capsys, False) == ""


@pytest.mark.parametrize(("progress", "has_bar"), [(None, True), (True, True), (False, False)])
def test_a_terminal_gets_a_bar(capsys, monkeypatch, progress, has_bar):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    text = shown(capsys, progress)
    assert ("%|" in text) == has_bar and "done" not in text
