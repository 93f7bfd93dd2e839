"""Caching, on a copy of the package laid out as a wheel lays it out."""

import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT, run_python

PRINT_PHI = "import fastpqnd as fp; print(fp.__file__, round(float(fp.phi_psi(1.0)[0]), 4))"


@pytest.fixture
def package(tmp_path):
    caches = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "fastpqnd", tmp_path / "fastpqnd", ignore=caches)
    shutil.copytree(ROOT / "kernels", tmp_path / "fastpqnd" / "kernels", ignore=caches)
    return tmp_path / "fastpqnd"


def phi_from(package, **environment):
    result = run_python("-c", PRINT_PHI, cwd=package.parent, NUMBA_CACHE_DIR="", **environment)
    origin, value = result.stdout.rsplit(maxsplit=1)
    assert origin.startswith(str(package))
    return float(value), result.stderr


def test_it_compiles_once_and_again_after_an_edit_to_a_callee_in_another_file(package):
    value, messages = phi_from(package)
    assert value == 0.2876 and messages.count("compiling") == 1
    assert phi_from(package) == (0.2876, "")

    callee = package / "kernels" / "simd" / "elementary.py"
    callee.write_text(callee.read_text().replace("LN2 = math.log(2)", "LN2 = math.log(1.5)"))
    value, messages = phi_from(package)
    assert value != 0.2876 and "compiling" in messages


def test_an_edit_to_any_kernel_file_renames_the_cache(package):
    """The digest is read afresh after each edit, in one process."""
    code = """
import importlib, pathlib
from fastpqnd.kernels.compiler import jit
names = [jit._DIGEST]
for path in pathlib.Path("fastpqnd/kernels").rglob("*.py"):
    path.write_bytes(path.read_bytes() + b"# edited")
    names.append(importlib.reload(jit)._DIGEST)
print(len(set(names)))
"""
    files = len(list((ROOT / "kernels").rglob("*.py")))
    assert run_python("-c", code, cwd=package.parent).stdout == f"{files + 1}\n"


def test_a_damaged_cache_file_is_compiled_again_and_replaced(package):
    phi_from(package)
    for pattern, damage in [
        ("*.nbc", lambda data: data[: len(data) // 2]),
        ("*.nbi", lambda data: b""),
        ("*.nbi", lambda data: data[:40].ljust(len(data), b"\0")),
    ]:
        (path,) = package.rglob(pattern)
        path.write_bytes(damage(path.read_bytes()))
        value, messages = phi_from(package)
        assert value == 0.2876 and "compiling" in messages
    assert phi_from(package) == (0.2876, "")


def test_without_the_compiler_it_says_so_in_one_line(monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    command = [sys.executable, "-m", "fastpqnd", "sweep", "--max-frames=1"]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    (line,) = result.stderr.splitlines()
    assert result.returncode == 1 and "unset NUMBA_DISABLE_JIT" in line


def test_a_read_only_install_caches_in_the_home_folder_or_runs_without(package, tmp_path):
    # A file in a folder's place blocks root too, which permissions would not.
    blocked = package / "kernels" / "numerics" / "__pycache__"
    blocked.touch()
    home = {"HOME": tmp_path / "home", "XDG_CACHE_HOME": tmp_path / "home"}
    assert "compiling" in phi_from(package, **home)[1]
    assert phi_from(package, **home) == (0.2876, "")

    value, messages = phi_from(package, HOME=blocked, XDG_CACHE_HOME=blocked)
    assert value == 0.2876 and "NUMBA_CACHE_DIR" in messages


def test_a_cpu_without_vector_extensions_gives_right_results():
    """No fused multiply-add, no masked loads, and 16-byte registers."""
    tests = ["tests/kernels/detectors/test_detectors.py", "tests/kernels/sources/test_rayleigh.py"]
    chosen = "complex64 and (time_domain or (reference_frames or dense_twin) and pqnd)"
    chosen += " and not (zf or guard)"
    result = run_python("-m", "pytest", "-q", *tests, "-k", chosen, NUMBA_CPU_NAME="generic")
    assert " passed" in result.stdout and "failed" not in result.stdout
