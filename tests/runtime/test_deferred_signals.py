"""A second signal, in the middle of a frame that would take minutes."""

import signal
import subprocess
import sys
import time

import pytest

import fastpqnd as fp
from tests.support import ROOT, run_python

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")

# The first link is done at once. Both have the same detectors, so nothing compiles between them.
FLAGS = "--antennas 1,8192 --users 1 --subcarriers 1024 --snr-db 0 --max-frames 1"
FLAGS += " --detector pqnd:iterations=10000"


def hearing_ctrl_c():
    signal.signal(signal.SIGINT, signal.default_int_handler)  # in case it is inherited as ignored


def stop_twice(command, number):
    """Signal it once it has written a line, and return its status and its other lines."""
    options = {"stderr": subprocess.PIPE, "stdout": subprocess.DEVNULL, "text": True, "cwd": ROOT}
    with subprocess.Popen([sys.executable, *command], **options, preexec_fn=hearing_ctrl_c) as run:
        try:
            next(line for line in run.stderr if "done" in line)
            for _ in range(2):
                time.sleep(0.3)
                run.send_signal(number)
            return run.wait(15), run.stderr.read()
        finally:
            run.kill()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["ctrl-c", "sigterm"])
def test_the_command_saves_and_ends(tmp_path, number):
    command = ["-m", "fastpqnd", "sweep", *FLAGS.split(), f"--output={tmp_path / 'ber.csv'}"]
    status, messages = stop_twice(command, number)
    assert status == 128 + number and "Traceback" not in messages
    assert fp.read_results(tmp_path / "ber.csv").antennas.tolist() == [1]


def test_any_command_ends_wherever_it_is_stuck():
    code = """
import hashlib, sys
from fastpqnd import __main__ as command

def main():
    print("done", file=sys.stderr, flush=True)
    hashlib.pbkdf2_hmac("sha256", b"", b"", 10**9)  # minutes in a library, without the GIL

command.main = main
command.run()
"""
    assert stop_twice(["-c", code], signal.SIGINT) == (130, "fastpqnd: interrupted\n")


def test_a_program_gets_keyboard_interrupt_goes_on_and_exits_cleanly():
    code = """
import gc, signal, threading, time, fastpqnd as fp
from fastpqnd._results.resumable_file import Store

def press(times):
    for _ in range(times):
        time.sleep(0.3)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
expected = fp.sweep(snr_db=0, max_frames=4, threads=1).bit_errors[0]
put, Store.put = Store.put, lambda *_: threading.Thread(target=press, args=[2]).start()
slow = dict(users=1, subcarriers=1024, snr_db=0, max_frames=1, detector="pqnd:iterations=10000")
try:
    fp.sweep(antennas=[1, 8192], **slow)
except KeyboardInterrupt as stop:
    print(stop.table.antennas.tolist())
Store.put = put
gc.collect()
print(fp.sweep(snr_db=0, max_frames=4).bit_errors[0] == expected)

frame = fp.Link(antennas=8192, users=1, subcarriers=1024).draw()
inputs = frame.received, frame.response, 1, "qpsk"
fp.detect(*inputs)
threading.Thread(target=press, args=[1]).start()
try:
    fp.detect(*inputs, detector=slow["detector"])
except KeyboardInterrupt:
    print("left")
"""
    assert run_python("-c", code).stdout == "[1]\nTrue\nleft\n"
