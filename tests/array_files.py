"""Writers of every format that the package reads, each as `write(path, **arrays)`."""

import functools

import h5py
import numpy as np
import scipy.io


def as_matlab(array):
    """MATLAB has at least two axes, and no trailing ones of size 1 beyond them."""
    array = np.atleast_2d(array)
    while array.ndim > 2 and array.shape[-1] == 1:
        array = array[..., 0]
    return array


def write_npy(path, **arrays):
    with path.open("wb") as file:
        np.save(file, *arrays.values())


def write_npz(path, save=np.savez, /, **arrays):
    with path.open("wb") as file:
        save(file, **arrays)


def write_mat(options, path, /, **arrays):
    scipy.io.savemat(path, {name: as_matlab(each) for name, each in arrays.items()}, **options)


def write_v73(path, **arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            stored, real = as_matlab(array).T, array.real.dtype
            if np.iscomplexobj(array):
                stored = np.ascontiguousarray(stored).view([("real", real), ("imag", real)])
            kind = {"float64": "double", "float32": "single"}.get(real.name, real.name)
            dataset = file.create_dataset(name, data=stored, compression="gzip")
            dataset.attrs["MATLAB_class"] = np.bytes_(kind)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def write_hdf5(path, **arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


WRITERS = {
    "npy": write_npy,
    "npz": write_npz,
    "compressed npz": lambda path, **arrays: write_npz(path, np.savez_compressed, **arrays),
    "v6": functools.partial(write_mat, {}),
    "v7": functools.partial(write_mat, {"do_compression": True}),
    "v7.3": write_v73,
    "hdf5": write_hdf5,
}
write_v4 = functools.partial(write_mat, {"format": "4"})
