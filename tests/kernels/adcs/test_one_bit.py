import numpy as np
import pytest

import fastpqnd as fp
from tests.support import complex_normal
from tests.twins import link as twin


@pytest.mark.parametrize("threshold_shape", [(5,), (2, 5)])
def test_signs_match_the_twin(threshold_shape, dtype, rng):
    samples = complex_normal(rng, 2, 5, 19, dtype=dtype)
    thresholds = complex_normal(rng, *threshold_shape, dtype=dtype)
    signs = fp.quantize(samples, thresholds)
    assert signs.dtype == dtype
    np.testing.assert_array_equal(signs, twin.quantize(samples, thresholds))


def test_a_sample_on_the_threshold_is_positive():
    assert fp.quantize([0j, complex(-0.0, -0.0)]).tolist() == [1 + 1j] * 2
    assert fp.quantize([[0.3 - 2j]], [0.3 - 2j]) == 1 + 1j
