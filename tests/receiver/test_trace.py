import numpy as np
import pytest

import fastpqnd as fp
from fastpqnd._detectors import DETECTORS, Iterative
from tests.support import SMALL, complex_normal, over_the_air, tolerance
from tests.twins.detectors import DenseProblem

ITERATIVE = [str(cls()) for cls in DETECTORS.classes if issubclass(cls, Iterative)]


@pytest.mark.parametrize("detector", ITERATIVE)
def test_every_iterate_matches_the_twin_and_the_last_is_the_result(detector, dtype, rng):
    (received, response, *rest), symbols = over_the_air(rng, (21, 2, 11), 16, 0.1)
    inputs, bits = (received, response.astype(dtype), *rest), fp.demodulate(symbols, 16)
    trace, twin = fp.trace(*inputs, detector, bits=bits), DenseProblem(*inputs)
    twin.run(detector)
    limit = 10 * tolerance(dtype)
    np.testing.assert_allclose(trace.estimates, twin.iterates, atol=limit)
    scores = [twin.log_likelihood(x) for x in twin.iterates]
    np.testing.assert_allclose(trace.log_likelihood, scores, rtol=limit)
    assert trace.ber.tolist() == [np.mean(fp.demodulate(x, 16) != bits) for x in twin.iterates]
    np.testing.assert_array_equal(trace.estimates[-1], fp.detect(*inputs, detector))


@pytest.mark.parametrize("noise_var", [1e3, 0.1, 1e-10, 1e-40])
def test_the_log_likelihood_of_any_estimate_matches_the_twin(noise_var, dtype, rng):
    (received, response, _, order, thresholds), _ = over_the_air(rng, (7, 3, 19), 16, 0.1)
    x = complex_normal(rng, 3, 19)
    expected = DenseProblem(received, response, noise_var, order, thresholds).log_likelihood(x)
    got = fp.log_likelihood(x, received, response.astype(dtype), noise_var, thresholds)
    assert got == pytest.approx(expected, rel=tolerance(dtype)) and np.ndim(got) == 0


@pytest.fixture(scope="module")
def inputs():
    frames = fp.Link(**SMALL).draw(6)
    arrays = {name: getattr(frames, name) for name in ("received", "response", "thresholds")}
    return {name: a.reshape(2, 3, *a.shape[1:]) for name, a in arrays.items()} | {"noise_var": 0.1}


def test_batches_keep_their_shape_on_any_number_of_threads(inputs):
    trace = fp.trace(**inputs, modulation="16qam", detector="pqnd:iterations=4", threads=2)
    assert trace.estimates.shape == (2, 3, 5, 2, 16) and trace.ber is None
    scores = fp.log_likelihood(trace.estimates[:, :, 2], **inputs, threads=1)
    np.testing.assert_array_equal(scores, trace.log_likelihood[..., 2])


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (fp.trace, {"modulation": 16, "detector": "zf"}, r"detector='zf'.*no iterations.*1box"),
        (fp.trace, {"modulation": 16, "bits": [0, 1]}, r"bits=.*shape \(2, 3, 2, 64\)"),
        (fp.log_likelihood, {"estimate": np.ones((16, 2))}, r"estimate=.*shape \(2, 3, 2, 16\)"),
        (fp.log_likelihood, {"estimate": np.full((2, 3, 2, 16), np.nan)}, r"estimate\[0, 0"),
    ],
)
def test_bad_input_is_named_before_any_kernel(inputs, no_kernels, function, arguments, message):
    with pytest.raises(fp.InputError, match=message):
        function(**inputs, **arguments)


def test_a_log_likelihood_that_overflows_is_an_error(inputs):
    with pytest.raises(fp.InputError, match=r"noise_var=1e-308.*overflows"):
        fp.log_likelihood(np.ones((2, 3, 2, 16)), **inputs | {"noise_var": 1e-308})
