"""The lint configuration catches each kind of import that the layers forbid."""

import re
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

LINT_IMPORTS = "-c", "from importlinter.cli import lint_imports_command as run; run(['--no-cache'])"
RUFF = "-m", "ruff", "check", "--no-cache", "--select=TID251", "kernels"


@pytest.mark.parametrize(
    ("file", "line", "linter", "complaint"),
    [
        (
            "fastpqnd/_link/csi.py",
            "from .._sweeps import grid",
            LINT_IMPORTS,
            "side's layers BROKEN",
        ),
        (
            "kernels/simd/vector.py",
            "from ..numerics import fft",
            LINT_IMPORTS,
            "kernels' layers BROKEN",
        ),
        ("fastpqnd/_link/csi.py", "from .link import Link", LINT_IMPORTS, "No cycle.* BROKEN"),
        ("fastpqnd/_studies/race.py", "from .._link import csi", LINT_IMPORTS, "Studies.* BROKEN"),
        ("kernels/simd/vector.py", "from fastpqnd.kernels import drivers", RUFF, "TID251"),
    ],
    ids=["upwards", "upwards in kernels", "cycle", "private in a study", "absolute in kernels"],
)
def test_a_forbidden_import_fails_the_lint_even_inside_a_function(
    tmp_path, file, line, linter, complaint
):
    for folder in "fastpqnd", "kernels":
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pyc*"))
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    with (tmp_path / file).open("a") as source:
        source.write(f"\ndef late():\n    {line}\n")
    result = subprocess.run([sys.executable, *linter], cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 1 and re.search(complaint, result.stdout), result
