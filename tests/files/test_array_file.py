import pickle
import struct
import zipfile
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from fastpqnd import InputError
from fastpqnd._files import matlab_formats
from fastpqnd._files.array_file import ArrayFile
from fastpqnd._files.axes import RECEIVED_AXES, THRESHOLD_AXES
from fastpqnd._runtime import memory_budget
from tests.array_files import WRITERS, write_npy, write_npz, write_v4, write_v73
from tests.support import complex_normal

ALL_WRITERS = WRITERS | {"v4": write_v4}
# Files that many releases of MATLAB wrote, in both byte orders.
MATLAB_FILES = Path(scipy.io.__file__).parent / "matlab" / "tests" / "data"
needs_matlab_files = pytest.mark.skipif(not MATLAB_FILES.is_dir(), reason="SciPy has no test data")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data"  # no suffix: only the content tells the format


def read(path, variable=None):
    return ArrayFile(path, "antenna,sample", variable).read(RECEIVED_AXES).values[0]


@pytest.mark.parametrize("form", ALL_WRITERS)
@pytest.mark.parametrize("dtype", ["complex128", "complex64", "float64", "int16"])
def test_every_format_gives_back_its_numbers(path, rng, form, dtype):
    array = 100 * complex_normal(rng, 3, 5)
    array = (array if "complex" in dtype else array.real).astype(dtype)
    ALL_WRITERS[form](path, x=array)
    np.testing.assert_array_equal(read(path), array)


@needs_matlab_files
def test_matlabs_own_files_of_versions_5_to_7_read_as_scipy_reads_them():
    compared = 0
    for path in MATLAB_FILES.glob("test*_[567].*.mat"):
        if "hdf5" in path.name:
            continue
        expected = scipy.io.loadmat(path)
        with path.open("rb") as file:
            variables = matlab_formats.list_v5(file)
            assert {each.name for each in variables} == {k for k in expected if k[0] != "_"}
            for each in variables:
                array = expected[each.name]
                is_numeric = isinstance(array, np.ndarray) and array.dtype.kind in "iufc"
                assert bool(each.read) == is_numeric, path
                if each.read:
                    np.testing.assert_array_equal(each.read(), array.astype(complex), strict=True)
                    compared += 1
    assert compared >= 20


@needs_matlab_files
@pytest.mark.parametrize("name", ["hdf5_7.4_GLNX86", "double_4.2c_SOL2", "double_6.1_SOL2"])
def test_matlabs_own_row_vector_is_a_row(name):
    np.testing.assert_allclose(read(MATLAB_FILES / f"test{name}.mat"), [np.arange(9) * np.pi / 4])


@pytest.mark.parametrize("missing", [0, 1, 8, 300])
def test_a_stream_without_its_end_is_read_only_if_the_variable_is_whole(path, rng, missing):
    values = complex_normal(rng, 5, 7)
    scipy.io.savemat(path, {"y": values}, appendmat=False)
    data, stream = path.read_bytes(), zlib.compressobj()
    packed = stream.compress(data[128 : len(data) - missing]) + stream.flush(zlib.Z_SYNC_FLUSH)
    path.write_bytes(data[:128] + struct.pack("=II", 15, len(packed)) + packed)
    if missing:
        with pytest.raises(InputError, match="damaged"):
            read(path)
    else:
        np.testing.assert_array_equal(read(path), values)


def test_a_matlab_string_does_not_hide_the_other_variables(path):
    def element(code, data):
        return struct.pack("<II", code, len(data)) + data + bytes(-len(data) % 8)

    WRITERS["v6"](path, x=np.eye(2))
    data = path.read_bytes()
    names = b"".join(element(1, name) for name in (b"note", b"MCOS", b"string"))
    string = element(14, element(6, struct.pack("<II", 17, 0)) + names + data[128:])
    path.write_bytes(data[:128] + string + data[128:])
    np.testing.assert_array_equal(read(path, "x"), np.eye(2))
    with pytest.raises(InputError, match=r"holds x \(2, 2\), note object$"):
        read(path)


@pytest.mark.parametrize("form", ["v6", "v7.3"])
@pytest.mark.parametrize("shape", [(1, 4), (4, 1)])
def test_a_matlab_row_or_column_is_a_vector(path, form, shape):
    WRITERS[form](path, x=np.arange(4.0).reshape(shape))
    assert ArrayFile(path, "antenna", None).read(THRESHOLD_AXES).values.tolist() == [[0, 1, 2, 3]]


@pytest.mark.parametrize("form", [form for form in ALL_WRITERS if form != "npy"])
def test_one_of_several_variables_must_be_named(path, form):
    ALL_WRITERS[form](path, a=np.ones((2, 3)), b=np.zeros((4, 5)))
    assert read(path, "b").shape == (4, 5)
    for variable in None, "B":
        with pytest.raises(InputError, match=rf"variable={variable!r}.*b \(4, 5\), a \(2, 3\)$"):
            read(path, variable)


def test_a_name_saved_twice_is_refused(path):
    WRITERS["v7"](path, x=np.eye(2))
    path.write_bytes(path.read_bytes() + path.read_bytes()[128:])
    with pytest.raises(InputError, match="several variables have that name"):
        read(path, "x")


def test_arrays_appended_to_a_npy_file_are_not_ignored(path):
    write_npy(path, x=np.eye(2))
    path.write_bytes(2 * path.read_bytes())
    with pytest.raises(InputError, match="more data follows"):
        read(path)


@pytest.mark.parametrize(
    ("value", "found"),
    [
        ({"h": np.eye(2)}, "struct"),
        (np.array([[np.eye(2), 1]], object), "cell"),
        (scipy.sparse.eye(2).tocsc(), "sparse"),
        ("text", "char"),
        (np.eye(2, dtype=bool), "logical"),
        (np.zeros((0, 3)), r"\(0, 3\)"),
    ],
)
def test_matlab_variables_that_are_not_dense_numbers_are_refused(path, value, found):
    scipy.io.savemat(path, {"x": value})
    with pytest.raises(InputError, match=f"path=.*found x.* {found}, where numbers are needed"):
        read(path)


@pytest.mark.parametrize(
    ("is_group", "attributes", "found"),
    [
        (False, {"MATLAB_class": "char"}, "char"),
        (False, {"MATLAB_class": "gpuArray"}, "gpuArray"),
        (False, {"MATLAB_class": "double", "MATLAB_empty": 1}, "empty"),
        (True, {"MATLAB_class": "double", "MATLAB_sparse": 2}, "sparse"),
        (True, {"MATLAB_class": "struct"}, "struct"),
    ],
)
def test_version_73_stores_other_things_as_numbers_too(path, is_group, attributes, found):
    write_v73(path)
    with h5py.File(path, "r+") as file:
        file.create_group("#refs#")
        node = file.create_group("x") if is_group else file.create_dataset("x", (2, 2), "u2")
        node.attrs.update(attributes)
    with pytest.raises(InputError, match=f"found x.* {found}, where numbers are needed"):
        read(path)


def write_as_torch_does(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("h/data.pkl", pickle.dumps(Tripwire()))
        archive.writestr("h/data/0", bytes(8))


def write_as_torch_did(path):
    path.write_bytes(pickle.dumps(0x1950A86A20F9469CFC6C, 2) + pickle.dumps(Tripwire()))


class Tripwire:
    def __reduce__(self):
        return pytest.fail, ("the file was unpickled",)


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda path: write_npy(path, x=np.array([[Tripwire()]])), r"found \(1, 1\) object"),
        (lambda path: write_npz(path, x=np.array([[Tripwire()]])), r"found x \(1, 1\) object"),
        (lambda path: path.write_bytes(pickle.dumps(Tripwire())), "it is not a .npy"),
        (write_as_torch_does, r"torch\.save wrote it.*np\.savez"),
        (write_as_torch_did, r"torch\.save wrote it.*np\.savez"),
        (lambda path: write_npy(path, x=np.array([["1"]])), r"found \(1, 1\) text"),
        (lambda path: path.write_text("1,2\n3,4\n"), "it is not a .npy"),
        (lambda path: path.touch(), "it is not a .npy"),
        (lambda path: h5py.File(path, "w").close(), "holds no arrays"),
        (lambda path: zipfile.ZipFile(path, "w").close(), "holds no arrays"),
        (lambda path: path.mkdir(), "Is a directory"),
        (lambda path: None, "No such file"),
    ],
)
def test_other_files_are_refused_and_never_unpickled(path, write, message):
    write(path)
    with pytest.raises(InputError, match=f"path='{path}': .*{message}"):
        read(path)


@pytest.mark.parametrize("form", ALL_WRITERS)
def test_a_file_cut_short_anywhere_is_refused(path, rng, form):
    ALL_WRITERS[form](path, x=complex_normal(rng, 3, 5))
    data = path.read_bytes()
    for length in [*range(0, len(data), 11), len(data) - 1]:
        path.write_bytes(data[:length])
        with pytest.raises(InputError, match="path="):
            read(path)


@pytest.mark.parametrize(("form", "has_checksum"), [("npz", True), ("v7", True), ("v6", False)])
def test_a_changed_byte_never_crashes_and_a_checksum_catches_it(path, rng, form, has_checksum):
    WRITERS[form](path, x=(array := complex_normal(rng, 2, 3)))
    data, refused = path.read_bytes(), 0
    for index, byte in enumerate(data):
        path.write_bytes(data[:index] + bytes([byte ^ 0x44]) + data[index + 1 :])
        try:
            assert np.array_equal(read(path), array) or not has_checksum
        except InputError:
            refused += 1
    assert refused > 20


@pytest.mark.parametrize("form", ALL_WRITERS)
def test_an_array_beyond_the_free_memory_is_refused(path, monkeypatch, form):
    ALL_WRITERS[form](path, x=np.zeros((1024, 1024), np.uint8))
    monkeypatch.setattr(memory_budget, "available_bytes", lambda: 2**25)
    with pytest.raises(InputError, match=r"path=.*needs 48 MiB.*\(1024, 1024\)"):
        read(path)


def test_the_header_alone_shows_that_an_array_is_too_large(path):
    write_v73(path)
    with h5py.File(path, "r+") as file:
        file.create_dataset("x", (2**24, 2**24), "f8", chunks=(8, 8))
    with pytest.raises(InputError, match="needs 12 PiB"):
        read(path)
