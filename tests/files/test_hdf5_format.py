"""HDF5's links and virtual datasets, which lead to other names and other files."""

import subprocess
import sys

import h5py
import numpy as np
import pytest

import fastpqnd as fp
from tests.array_files import write_hdf5
from tests.files.test_array_file import read

VALUES = np.arange(1.0, 13).reshape(3, 4)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "all.h5"


def join(path, names, dataset="row"):
    """Write a virtual dataset with a row from each of the files."""
    layout = h5py.VirtualLayout(VALUES.shape, float)
    for row, name in enumerate(names):
        layout[row] = h5py.VirtualSource(name, dataset, VALUES[row].shape)
    with h5py.File(path, "w") as file:
        file.create_virtual_dataset("x", layout)


@pytest.fixture(params=["relative", "absolute", "moved"])
def parts(request, path):
    parts = [path.with_name(f"drop{row}.h5") for row in range(3)]
    for part, row in zip(parts, VALUES, strict=True):
        write_hdf5(part, row=row)
    folders = {"relative": "", "absolute": f"{path.parent}/", "moved": f"{path.parent}/gone/"}
    join(path, [folders[request.param] + part.name for part in parts])
    return parts


def test_a_virtual_dataset_is_read_from_its_parts(path, parts):
    np.testing.assert_array_equal(read(path), VALUES)


@pytest.mark.parametrize(
    ("damage", "problem"),
    [
        (lambda part: part.unlink(), "is missing"),
        (lambda part: write_hdf5(part, other=VALUES[1]), "is missing"),
        (lambda part: part.write_bytes(part.read_bytes()[:100]), "cannot be read"),
        (lambda part: write_hdf5(part, row=VALUES[1, :2]), "is too small"),
    ],
)
def test_a_lost_part_is_named_at_any_depth(path, parts, damage, problem):
    layout = h5py.VirtualLayout(VALUES.shape, float)
    layout[:] = h5py.VirtualSource(path.name, "x", VALUES.shape)
    with h5py.File(outer := path.with_name("outer.h5"), "w") as file:
        file.create_virtual_dataset("y", layout)
    np.testing.assert_array_equal(read(outer), VALUES)
    damage(parts[1])
    for each in path, outer:
        with pytest.raises(fp.InputError, match=rf"x is a virtual.*row in \S*drop1.h5 {problem}"):
            read(each)


def test_a_slice_of_a_part_must_lie_within_it(path):
    layout = h5py.VirtualLayout((2, 4), float)
    layout[:] = h5py.VirtualSource("part.h5", "x", VALUES.shape)[1:]
    with h5py.File(path, "w") as file:
        file.create_virtual_dataset("x", layout)
    write_hdf5(path.with_name("part.h5"), x=VALUES)
    np.testing.assert_array_equal(read(path), VALUES[1:])
    write_hdf5(path.with_name("part.h5"), x=VALUES[:2])
    with pytest.raises(fp.InputError, match=r"x in part\.h5 is too small"):
        read(path)


def test_links_are_followed(path):
    write_hdf5(path.with_name("other.h5"), **{"site/G": 2 * VALUES})
    with h5py.File(path, "w") as file:
        file["drops/H"] = VALUES
        file["hard"], file["drops/loop"] = file["drops/H"], file["drops"]
        file["soft"], file["folder"] = h5py.SoftLink("/drops/H"), h5py.SoftLink("/drops")
        file["external"] = h5py.ExternalLink("other.h5", "/site/G")
        file["site"] = h5py.ExternalLink("other.h5", "/site")
    for name in "drops/H", "hard", "soft", "folder/H", None:  # links do not make it one of several
        np.testing.assert_array_equal(read(path, name), VALUES)
    for name in "external", "site/G":
        np.testing.assert_array_equal(read(path, name), 2 * VALUES)


@pytest.mark.parametrize(
    ("link", "target"),
    [
        (h5py.SoftLink("/gone"), "/gone"),
        (h5py.SoftLink("/y"), "/y"),
        (h5py.ExternalLink("gone.h5", "/H"), "/H in gone.h5"),
    ],
)
def test_a_broken_link_is_named_and_hides_nothing(path, link, target):
    write_hdf5(path, x=VALUES, y=link)
    np.testing.assert_array_equal(read(path), VALUES)
    with pytest.raises(fp.InputError, match=f"y .a broken link to {target}"):
        read(path, "y")


def test_a_file_that_another_program_holds_open_is_read(path):
    write_hdf5(path, x=VALUES)
    hold = (
        "import h5py, sys; file = h5py.File(sys.argv[1], 'a'); print(flush=True); sys.stdin.read()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", hold, path], **pipes) as holder:
        holder.stdout.readline()
        np.testing.assert_array_equal(read(path), VALUES)
