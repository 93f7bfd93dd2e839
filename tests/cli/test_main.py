import re
import shlex
import shutil
import signal
import subprocess
import sys

import pandas as pd
import pytest

import fastpqnd as fp
from fastpqnd._cli.list_syntax import parse_names, parse_numbers
from fastpqnd._cli.main import main
from fastpqnd._sweeps import task_runner
from tests.support import DATA, run_python, without_time

TINY = "--antennas 16 --subcarriers 16 --modulation 16-QAM"


def test_a_sweep_prints_saves_and_plots_what_the_library_computes(capsys, tmp_path):
    command = (
        f"sweep {TINY} --snr-db -5:5:5 --detector pqnd:step=0.5,zf --detector mrc --max-frames 2e1 "
        "--target-errors none --seed 4 --threads 1 --output ber.csv --plot ber.png"
    )
    assert main(command.split()) == 0
    expected = fp.sweep(
        antennas=16,
        subcarriers=16,
        modulation="16qam",
        snr_db=[-5, 0, 5],
        detector=["pqnd:step=0.5", "zf", "mrc"],
        max_frames=20,
        target_errors=None,
        seed=4,
    )
    pd.testing.assert_frame_equal(without_time(pd.read_csv("ber.csv")), without_time(expected))
    heading, columns, *rows = capsys.readouterr().out.splitlines()
    assert "antennas=16" in heading and columns.split()[:2] == ["snr_db", "detector"]
    assert [row.split()[4] for row in rows] == [f"{ber:.2e}" for ber in expected.ber]
    assert (tmp_path / "ber.png").read_bytes().startswith(b"\x89PNG")


def test_plot_draws_a_saved_table(tmp_path):
    shutil.copy(DATA / "results_v1.csv", "old.csv")
    assert (
        main(["plot", "old.csv"]) == main(["plot", "old.csv", "-o", "a.pdf", "--x", "users"]) == 0
    )
    assert (tmp_path / "old.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("-5:5:12", [-5, 0, 5, 10]),
        ("0:0.1:0.3", [0, 0.1, 0.2, 0.3]),
        ("1:3, 8", [1, 2, 3, 8]),
        ("−2:5:-2", [-2]),
        ("30:-5:18", [30, 25, 20]),
        ("[0,5]", [0, 5]),
        ("0 -5", [0, -5]),
        (" [0 : 5 : 10  2.5; 1e1] ", [0, 5, 10, 2.5, 10]),
        ("(0, 5,)", [0, 5]),
        ("[1, 'ideal']", [1, "ideal"]),
        ("00,05,10,0", [0, 5, 10, 0]),
        ("8,128,1024", [8, 128, 1024]),
    ],
)
def test_lists_read_as_people_type_them_and_ranges_are_inclusive_and_exact(capsys, text, values):
    assert parse_numbers("snr_db", text) == values and not capsys.readouterr().err


@pytest.mark.parametrize("text", ["a:b=1, c", "[a:b=1,c]", "['a:b=1', \"c\"]", "{'a:b=1' 'c'}"])
def test_so_do_lists_of_names(text):
    assert parse_names("detector", text) == ["a:b=1", "c"]


@pytest.mark.parametrize("text", ["8,192", "16,384", "1,200"])
def test_a_list_that_may_be_one_number_gets_a_warning(capsys, text):
    assert parse_numbers("antennas", text) == list(map(int, text.split(",")))
    assert "thousands separators" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("sweep --snr-db 30:5:0", r"--snr-db='30:5:0'.*backward"),
        ("sweep --snr-db 0:0:5", r"--snr-db='0:0:5'.*step > 0"),
        ("sweep --snr-db 0:30:5", r"--snr-db='0:30:5'.*overshoots.*start:step:stop"),
        ("sweep --snr-db 0:nan:5", r"--snr-db='0:nan:5'.*start:step:stop"),
        ("sweep --snr-db 0:1e-15:30", r"--snr-db=.*needs .* PiB"),
        ("sweep --snr-db ''", r"--snr-db=''.*missing"),
        ("sweep --snr-db 0:-5:30", r"--snr-db='0:-5:30'.*backward"),
        ("sweep --snr-db 30:-40:0", r"overshoots"),
        ("sweep --snr-db 0,05", r"--snr-db='0,05'.*two values.*decimal point"),
        ("sweep --snr-db '0,5;1,5'", r"decimal points"),
        ("sweep --snr-db 10dB", r"--snr-db='10dB'.*without a unit"),
        ("sweep --snr-db 'range(0, 31, 5)'", r"inclusive ranges"),
        ("sweep --snr-db [0, 5]", r"brackets.*quotes"),
        ("sweep --snr-db 0 5", r"extra argument.*commas"),
        ("sweep --antennas 1,024", r"--antennas='1,024'.*two values, 1 and 024.*thousands"),
        ("sweep --antennas '64 2 048'", r"thousands"),
        ("sweep --antennas 512:512:2,048", r"thousands"),
        ("sweep --max-frames 10,000", r"--max-frames='10,000'.*thousands"),
        ("sweep --detector 'pqnd zf'", r"write pqnd,zf.*for one, pqnd-zf"),
        ("sweep --detector 'pqnd:step=1 zf'", r"write pqnd:step=1,zf"),
        ("sweep --quantizer '[ztq prq]'", r"write ztq,prq"),
        ("sweep --antennas many", r"--antennas='many'.*whole number"),
        ("sweep --antennas 1e10", r"--antennas=10000000000: needs 56 TiB"),
        ("sweep --antennas 1 --detector zf", r"--users=2: zf needs"),
        ("sweep --subcarriers 16 --channel lds", r"--subcarriers=16.*23 taps"),
        ("sweep --modulation 32qam", r"--modulation='32qam': not a square"),
        ("sweep --detector pqdn", r"--detector='pqdn'.*did you mean 'pqnd'"),
        ("sweep --detector pqnd:steps=1", r"--detector=.*did you mean 'step'"),
        ("sweep --max-frames none", r"--max-frames=None"),
        ("sweep --output missing/a.csv", r"--output='missing/a.csv'.*does not exist"),
        ("sweep --plot missing/a.png", r"--plot='missing/a.png'.*does not exist"),
        ("sweep --plot a.pgn", r"--plot='a.pgn'.*did you mean '.png'"),
        ("sweep --plot a.png --output ./a.png", r"--plot='a.png'.*also the results file"),
        ("sweep --output a.png", r"--output='a.png'.*CSV"),
        ("sweep --output --no-progress", r"--output='--no-progress'.*looks like an option"),
        ("sweep --channel profile:powers=1,0.5", r"--channel=.*1/0.5"),
        ("sweep --seed 1,2", r"--seed='1,2'.*one value"),
        ("paper", r"--output"),
        ("paper --output out --figure 4a", r"--figure='4a'.*2a, 2b"),
        ("paper --output out --threads 0", r"--threads=0"),
        ("sweep --antenas 4", r"--antenas.*--antennas"),
        ("swep", r"swep.*sweep"),
        ("plot", r"RESULTS"),
        ("plot missing.csv", r"RESULTS='missing.csv': No such file"),
    ],
)
def test_bad_input_is_one_line_and_status_2(no_kernels, capsys, tmp_path, command, message):
    assert main(shlex.split(command)) == 2
    output = capsys.readouterr()
    assert re.fullmatch(f"fastpqnd: error: .*{message}.*\n", output.err)
    assert output.out == "" and not list(tmp_path.iterdir())


def test_help_loads_no_heavy_library():
    result = run_python("-X", "importtime", "-m", "fastpqnd", "sweep", "--help")
    assert "--snr-db" in result.stdout and "numpy" in result.stderr
    assert not re.search(r"\b(numba|pandas|matplotlib|scipy)\b", result.stderr)


@pytest.mark.parametrize(
    ("number", "word"), [(signal.SIGINT, "interrupted"), (signal.SIGTERM, "terminated")]
)
def test_a_signal_prints_and_saves_the_rows_so_far(number, word):
    # No frame errs at 30 dB, so the second point would run for hours.
    command = "sweep --modulation qpsk --snr-db -20,30 --max-frames 1e8 --output ber.csv"
    with subprocess.Popen(
        [sys.executable, "-m", "fastpqnd", *command.split()],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A test run in the background inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            next(line for line in process.stderr if "done" in line)
            process.send_signal(number)
            out, err = process.communicate(timeout=60)
        finally:
            process.kill()
    assert process.returncode == 128 + number and err.strip() == f"fastpqnd: {word}"
    assert "target_errors" in out and pd.read_csv("ber.csv").frame_errors[0] == 100


def test_failed_points_are_printed_as_such_and_give_status_1(monkeypatch, capsys):
    def no_room(*_):
        raise MemoryError

    monkeypatch.setattr(task_runner, "run_driver", no_room)
    assert main(f"sweep {TINY} --snr-db 0,5 --plot ber.png".split()) == 1
    output = capsys.readouterr()
    assert output.out.splitlines()[-1].split() == ["5", "0", "0", "-", "-", "-", "failed"]
    assert output.err.endswith("error: 2 of 2 points failed\n")
