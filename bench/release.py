"""A checkout, such as that of an earlier release, which runs sweeps in a process of its own."""

import io
import json
import subprocess
import sys
import zipfile

import pytest

from tests.support import ROOT

# The last one in which each point drew its own frames, of one symbol.
BEFORE_SHARING = "4c503a6"
_SERVE = """
import json, os, sys, fastpqnd as fp, fastpqnd.kernels as kernels
assert kernels.__path__[0].startswith(os.getcwd())
for line in sys.stdin:
    print(fp.sweep(**json.loads(line)).bit_errors.tolist(), flush=True)
"""


def unpack(commit, folder):
    command = ["git", "archive", "--format=zip", commit, "fastpqnd", "kernels"]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=False)
    if archive.returncode:
        pytest.skip(f"this checkout lacks the commit {commit}")
    zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)
    return folder


class Release(subprocess.Popen):
    def __init__(self, folder):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        super().__init__([sys.executable, "-c", _SERVE], cwd=folder, text=True, **pipes)

    def bit_errors(self, **sweep):
        print(json.dumps(sweep), file=self.stdin, flush=True)
        return json.loads(self.stdout.readline())
