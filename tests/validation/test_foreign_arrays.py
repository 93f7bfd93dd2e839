"""Stand-ins behave as each library's arrays do, so that the tests need none of them."""

import numpy as np
import pytest

import fastpqnd as fp
from tests.support import SMALL, without_time


class Jax:
    def __init__(self, values):
        self._values = np.asarray(values)
        self.ndim = self._values.ndim

    def __array__(self, dtype=None, copy=None):
        return self._values

    def __iter__(self):
        return map(type(self), self._values)


class CuPy(Jax):
    def __array__(self, dtype=None, copy=None):
        raise TypeError("Implicit conversion to a NumPy array is not allowed")

    def get(self):
        return self._values


class TorchWithGradient(Jax):
    def __array__(self, dtype=None, copy=None):
        raise RuntimeError("Can't call numpy() on Tensor that requires grad")

    def detach(self):
        return self

    cpu = resolve_conj = detach

    def resolve_neg(self):
        return Jax(self._values)


class ArrayApi:
    def __init__(self, values):
        self._values = np.asarray(values)

    def __dlpack__(self, **options):
        return self._values.__dlpack__(**options)


libraries = pytest.mark.parametrize("wrap", [Jax, CuPy, TorchWithGradient, ArrayApi])


@libraries
def test_their_scalars_are_settings(wrap):
    def link(wrap):
        channel = fp.Profile(wrap([1, 0.5]))
        return fp.Link(antennas=wrap(8), snr_db=wrap([[2.5]]), modulation=wrap(16), channel=channel)

    assert link(wrap) == fp.Link(
        antennas=8, snr_db=2.5, modulation=16, channel=fp.Profile([1, 0.5])
    )
    assert fp.PQND(box_projection=wrap(False)) == fp.PQND(box_projection=False)


@libraries
def test_their_arrays_are_grids_frames_and_estimates(wrap):
    def run(wrap, as_row):
        def wrapped(received, response, noise_var, *rest):
            return wrap(fp.detect(wrap(received), wrap(response), wrap(noise_var), *rest))

        settings = SMALL | {"snr_db": wrap(as_row([0.0, 5.0])), "max_frames": wrap(2)}
        return without_time(fp.sweep(**settings, detector=fp.Custom(wrapped, version="v1")))

    assert run(wrap, np.atleast_2d).equals(run(lambda value: value, list))


class Quantity(Jax):
    units = "watt"


@pytest.mark.parametrize("value", [Jax(np.nan), Jax(1j), Jax(True), Jax([1, 2]), Quantity(1)])
def test_what_is_not_one_real_number_is_still_refused(value):
    with pytest.raises(fp.InputError, match=r"snr_db=.*use a number"):
        fp.Link(snr_db=value)


@pytest.mark.parametrize(("text", "hint"), [("10", "without quotes"), ("[0, 5]", "pass a list")])
def test_text_in_python_is_named_as_the_cause(text, hint):
    with pytest.raises(fp.InputError, match=hint):
        fp.Link(snr_db=text)
