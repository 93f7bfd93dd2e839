"""Structs, plain HDF5, and real and imaginary parts, in files that their usual libraries wrote."""

import re

import h5py
import hdf5storage
import numpy as np
import pytest
import scipy.io

import fastpqnd as fp
from fastpqnd._files import matlab_formats
from fastpqnd._files.variable import flatten
from tests.array_files import WRITERS, as_matlab
from tests.files.test_array_file import MATLAB_FILES, needs_matlab_files
from tests.support import complex_normal

AXES = "frame,antenna,user,tap"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "site.mat"


@pytest.fixture
def gains(rng):
    return complex_normal(rng, 2, 5, 3, 4) / 2


@pytest.fixture(params=["v6", "v7", "v7.3"])
def savemat(request, path):
    def savemat(**variables):
        if request.param == "v7.3":
            hdf5storage.savemat(str(path), variables, store_python_metadata=False)
        else:
            scipy.io.savemat(path, variables, do_compression=request.param == "v7")

    return savemat


def loaded(path, variable=None, axes=AXES):
    return fp.load_channels(path, axes=axes, variable=variable).gains


def struct_array(shape, values):
    """Its elements get the values in MATLAB's order."""
    array = np.empty(len(values), [("coeff", object), ("height", object)])
    for index, value in enumerate(values):
        array[index] = value, np.array([[1.5]])
    return array.reshape(shape, order="F")


def test_a_field_of_a_struct_is_a_variable(path, savemat, gains):
    savemat(site={"name": "hall", "uplink": {"H": gains, "f": np.ones((1, 1))}}, H=np.eye(2))
    np.testing.assert_array_equal(loaded(path, "site.uplink.H"), gains)
    for variable in None, "site", "site.uplink", "site.uplink.G", "site.name.H":
        with pytest.raises(fp.InputError, match=re.escape("holds site.uplink.H (2, 5, 3, 4), ")):
            loaded(path, variable)
    with pytest.raises(fp.InputError, match=r"found site\.name.* char, where numbers are needed"):
        loaded(path, "site.name")


def test_a_struct_arrays_axes_follow_those_of_its_field(path, savemat, gains):
    users = [gains[0, :, user] for user in range(3)]
    links = [gains[frame, :, user] for user in range(3) for frame in range(2)]
    ragged = struct_array((1, 2), [users[0], users[1][:, :3]])
    savemat(row=struct_array((1, 3), users), grid=struct_array((2, 3), links), ragged=ragged)
    np.testing.assert_array_equal(loaded(path, "row.coeff", "antenna,tap,user"), gains[:1])
    np.testing.assert_array_equal(loaded(path, "grid.coeff", "antenna,tap,frame,user"), gains)
    with pytest.raises(fp.InputError, match=r"ragged\.coeff of varying size"):
        loaded(path, "ragged.coeff")


@pytest.mark.parametrize(
    ("axes", "frames", "paths"),
    [
        ("antenna,_,path,user", 1, 1),
        ("antenna,_,path,frame,user", 1, 1),
        ("antenna,_,path,frame,user", 1, 4),
        ("antenna,_,path,frame,user", 2, 1),
        ("antenna,_,path,user,frame", 1, 4),
        ("antenna,_,path,user,_", 1, 1),
    ],
)
def test_axes_that_matlab_drops_from_a_field_stay_the_fields(
    path, savemat, rng, gains, axes, frames, paths
):
    gains = gains[:frames, ..., :paths]
    delays = rng.uniform(0, 1e-6, gains.shape)
    site = np.empty((1, 3), [("coeff", object), ("delay", object)])
    for user in range(3):
        arrays = (each[:, :, user].transpose(1, 2, 0)[:, None] for each in (gains, delays))
        site[0, user] = tuple(map(as_matlab, arrays))
    savemat(site=site)
    options = {"subcarrier_spacing_khz": 30, "normalize": "frame"}
    found = fp.load_channels(path, variable="site.coeff", axes=axes, delays="site.delay", **options)
    assert found == fp.load_channels(
        gains, axes="frame,antenna,user,path", delays=delays, **options
    )


def test_the_frames_of_a_struct_array_are_not_read_as_taps(path, savemat, gains):
    savemat(site=struct_array((2, 1), 2 * gains[..., 0]))
    found = loaded(path, "site.coeff", "antenna,user,tap,frame")
    np.testing.assert_array_equal(found, 2 * gains[..., :1])


def test_batch_is_a_name_for_frame(gains):
    np.testing.assert_array_equal(loaded(gains, axes="Batch,antenna,user,tap"), gains)
    with pytest.raises(fp.InputError, match="each once"):
        loaded(gains[None], axes=f"batch,{AXES}")


@needs_matlab_files
def test_the_fields_of_matlabs_own_structs_read_as_scipy_reads_them():
    compared = 0
    for path in MATLAB_FILES.glob("teststruct*_[567].*.mat"):
        with path.open("rb") as file:
            for field in flatten(matlab_formats.list_v5(file)):
                if field.read and "arr" not in path.name:
                    expected = scipy.io.loadmat(path, simplify_cells=True)
                    for name in field.name.split("."):
                        expected = expected[name]
                    np.testing.assert_array_equal(field.read().squeeze(), expected)
                    compared += 1
    assert compared >= 10


def test_a_changed_byte_in_a_struct_never_crashes(path, gains):
    scipy.io.savemat(path, {"s": {"a": {"H": gains[:1, :1, :1]}, "b": "x"}})
    data, refused = path.read_bytes(), 0
    for index, byte in enumerate(data):
        path.write_bytes(data[:index] + bytes([byte ^ 0x44]) + data[index + 1 :])
        try:
            fp.load_channels(path, axes=AXES, variable="s.a.H", normalize="user")
        except fp.InputError:
            refused += 1
    assert refused > 50


@pytest.mark.parametrize("userblock", [0, 1024])
def test_plain_hdf5_has_the_axes_that_h5py_shows(path, gains, userblock):
    with h5py.File(path, "w", userblock_size=userblock) as file:
        file.create_dataset("site/uplink/H", data=gains, compression="gzip")
        file["site/name"], file["nothing"] = "hall", h5py.Empty("f")
    for variable in "site/uplink/H", "/site/uplink/H":
        np.testing.assert_array_equal(loaded(path, variable), gains)
    with pytest.raises(fp.InputError, match=r"holds site/uplink/H \(2, 5, 3, 4\), .*name text"):
        loaded(path)
    with pytest.raises(fp.InputError, match="where numbers are needed"):
        loaded(path, "nothing")


@pytest.mark.parametrize("names", [("real", "imag"), ("Re", "Im"), ("i", "r"), ("Q", "I")])
@pytest.mark.parametrize("form", ["hdf5", "npy", "npz"])
def test_pairs_of_fields_are_complex_numbers(path, gains, form, names):
    pairs = np.empty(gains.shape, [(name, ">f8") for name in names])
    for name in names:
        pairs[name] = gains.real if name in ("real", "Re", "r", "I") else gains.imag
    WRITERS[form](path, H=pairs)
    np.testing.assert_array_equal(loaded(path), gains)


@pytest.mark.parametrize("form", WRITERS)
@pytest.mark.parametrize("axis", [0, 2, 4])
def test_real_and_imaginary_parts_may_lie_on_any_axis(path, gains, form, axis):
    WRITERS[form](path, H=np.stack([gains.real, gains.imag], axis))
    axes = AXES.split(",")
    axes.insert(axis, "re_im")
    np.testing.assert_array_equal(loaded(path, axes=axes), gains)


@pytest.mark.parametrize("form", [form for form in WRITERS if form != "npy"])
def test_real_and_imaginary_parts_may_be_two_variables(path, gains, form):
    WRITERS[form](path, re=gains.real, im=gains.imag, H=gains, short=gains.imag[:1])
    for variable in "re,im", "re, im", ["re", "im"]:
        np.testing.assert_array_equal(loaded(path, variable), gains)
    for variable, axes, message in [
        ("re,short", AXES, "variable=.*differ in shape"),
        ("re,H", AXES, "variable=.*H is complex already"),
        ("re,re", AXES, "variable=.*or two: the real part"),
        ("re,im,H", AXES, "variable=.*or two: the real part"),
        ("re,imag", AXES, "variable=.*no such variable"),
        ("H", "re_im,antenna,user,tap", "axes=.*complex already"),
        ("re", "antenna,re_im,user,tap", "axes=.*axis 1 has size 5"),
    ]:
        with pytest.raises(fp.InputError, match=f"^{message}"):
            loaded(path, variable, axes)
