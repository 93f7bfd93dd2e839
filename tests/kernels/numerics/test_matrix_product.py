import numpy as np
import pytest
from fastpqnd.kernels.numerics.matrix_product import as_panels, combine

from tests.support import complex_normal, tolerance


@pytest.mark.parametrize(("rows", "depth", "columns"), [(1, 1, 1), (3, 23, 16), (7, 5, 37)])
def test_it_is_the_matrix_product(rows, depth, columns, dtype, rng):
    weights = complex_normal(rng, rows, depth, dtype=dtype)
    matrix, out = complex_normal(rng, depth, columns), np.full((rows + 1, columns), 7, dtype)
    combine(weights, as_panels(matrix, dtype), out[:rows])
    np.testing.assert_allclose(out[:rows], weights @ matrix, atol=tolerance(dtype))
    assert (out[rows] == 7).all()
