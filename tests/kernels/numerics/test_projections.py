import numpy as np
import pytest
from fastpqnd.kernels.numerics.projections import project_to_box, project_to_norm

from tests.kernels.support import as_scratch
from tests.support import complex_normal


def test_the_box_clips_each_part_alone(dtype, rng):
    x = as_scratch(complex_normal(rng, 3, 21, dtype=dtype))
    expected = np.clip(x.real, -0.5, 0.5) + 1j * np.clip(x.imag, -0.25, 0.25)
    project_to_box(x, 0.5 + 0.25j)
    np.testing.assert_array_equal(x, expected)


@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
def test_the_norm_projection_rescales(scale, dtype, rng):
    unit = as_scratch(complex_normal(rng, 3, 21, dtype=dtype))
    x = unit * scale
    project_to_norm(x, 63.0)
    np.testing.assert_allclose(x, unit * np.sqrt(63) / np.linalg.norm(unit), rtol=1e-6)


def test_zero_stays_zero(dtype):
    x = np.zeros((2, 16), dtype)
    project_to_norm(x, 32.0)
    assert not x.any()
