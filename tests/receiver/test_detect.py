import numpy as np
import pytest

import fastpqnd as fp
from tests.support import SMALL, detect_frames

N, K, V = SMALL["antennas"], SMALL["users"], SMALL["subcarriers"]


@pytest.fixture(scope="module")
def frames():
    return fp.Link(**SMALL).draw(6, precision="float64")


@pytest.fixture
def inputs(frames):
    arrays = {
        name: getattr(frames, name)[0].copy() for name in ("received", "response", "thresholds")
    }
    return {**arrays, "noise_var": frames.noise_var, "modulation": "16qam"}


def test_a_kernel_that_a_detector_does_not_name_raises(monkeypatch):
    named = fp.PQND().calls() - {"score"}
    monkeypatch.setattr(fp.PQND, "calls", lambda _: named)
    with pytest.raises(RuntimeError, match=r"called score, which its `calls\(\)` does not name"):
        fp.sweep(antennas=8, subcarriers=8, snr_db=0, max_frames=2)


def test_thresholds_may_be_shared_or_left_out(frames):
    def detect(thresholds):
        return fp.detect(frames.received, frames.response, 0.1, "16qam", thresholds)

    shared = frames.thresholds[0]
    np.testing.assert_array_equal(detect(shared), detect(np.tile(shared, (6, 1))))
    np.testing.assert_array_equal(detect(None), detect([0] * N))


def test_threads_do_not_change_the_estimates(frames):
    one, two, many = (detect_frames(frames, "16qam", threads=count) for count in (1, 2, 999))
    np.testing.assert_array_equal(one, two)
    np.testing.assert_array_equal(one, many)


def read_only(array):
    array.flags.writeable = False
    return array


def misaligned(array):
    return np.frombuffer(b"." + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


@pytest.mark.parametrize(
    "disguise",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        read_only,
        misaligned,
        np.ma.array,
        lambda array: np.repeat(array, 2, axis=-1)[..., ::2],
        lambda array: array[::-1].copy()[::-1],
        lambda array: array.astype(">c16"),
        lambda array: array.astype(np.clongdouble),
    ],
)
def test_ordinary_arrays_just_work(inputs, disguise):
    expected = fp.detect(**inputs)
    arrays = {name: disguise(inputs[name]) for name in ("received", "response", "thresholds")}
    np.testing.assert_array_equal(fp.detect(**inputs | arrays), expected)


def test_numpy_scalars_and_a_real_response_just_work(inputs):
    real = inputs["response"].real
    plain = {"noise_var": 0.5, "response": real + 0j}
    numpy = {"noise_var": np.float32(0.5), "response": real, "modulation": np.int16(16)}
    got = fp.detect(**inputs | numpy, threads=np.int64(1))
    np.testing.assert_array_equal(got, fp.detect(**inputs | plain))


def put(index, value):
    def change(array):
        array[index] = value
        return array

    return change


@pytest.mark.parametrize(
    ("argument", "change", "message"),
    [
        ("received", np.transpose, r"received=<array of shape \(16, 24\)>.*it looks transposed"),
        ("received", lambda r: r[1:], r"received=.*\(23, 16\).*needs shape \(24, 16\)"),
        ("received", lambda r: r[None, 1:], r"received=.*same frames"),
        ("received", lambda r: r[:0], r"received=.*empty"),
        ("received", lambda r: r / np.sqrt(2), r"received\[0, 0\]=.*0\.707.*±1±1j"),
        ("received", np.real, r"received\[0, 0\].*±1±1j"),
        ("received", put((3, 5), np.nan), r"received\[3, 5\]=\(nan\+0j\)"),
        ("received", lambda r: [[1, 1], [1]], r"received=\[\[1, 1\], \[1\]\].*rectangular"),
        ("received", lambda r: None, r"received=None.*numbers"),
        ("received", lambda r: np.ma.masked_equal(r, 1 + 1j), r"received=.*masked"),
        ("response", lambda h: h.swapaxes(0, 1), r"\(2, 24, 16\).*response looks transposed"),
        ("response", lambda h: h[:, 0], r"response=.*\(24, 16\).*lone user"),
        ("response", lambda h: h[:, :0], r"response=.*empty"),
        ("response", put((23, 1, 15), np.nan), r"response\[23, 1, 15\]=\(nan\+0j\).*finite"),
        ("response", put((1, 0, 2), complex(0, -np.inf)), r"response\[1, 0, 2\]=-infj"),
        ("response", put((1, 0, 2), 1e20), r"response\[1, 0, 2\]=\(1e\+20.*rescale"),
        ("response", put((slice(None), 1, 7), 0), r"response\[:, 1, 7\]=0.*user 1.*subcarrier 7"),
        ("thresholds", lambda t: t[1:], r"thresholds=.*\(23,\).*shape \(24,\)"),
        ("thresholds", lambda t: t[:, None], r"thresholds=.*\(24, 1\)"),
        ("thresholds", put(4, np.inf), r"thresholds\[4\]=\(inf"),
        *[
            ("noise_var", lambda _, bad=bad: bad, rf"noise_var='?{bad}.*positive")
            for bad in (0, -1.5, np.nan, np.inf, "0.1", True, 1j)
        ],
        ("modulation", lambda _: "32qam", r"modulation='32qam': not a square QAM"),
        ("detector", lambda _: "pqdn", r"detector='pqdn'.*did you mean 'pqnd'"),
        ("threads", lambda _: 0, r"threads=0.*at least 1"),
        ("threshold", lambda _: 0, r"threshold=0.*did you mean 'thresholds'"),
    ],
)
def test_bad_input_is_named_before_any_kernel(inputs, no_kernels, argument, change, message):
    with pytest.raises(fp.InputError, match=message):
        fp.detect(**inputs | {argument: change(inputs.get(argument))})


def test_zf_refuses_a_singular_channel(inputs, no_kernels, dtype):
    response = inputs["response"]
    response[:, 1, 9] = (0.3 - 1.7j) * response[:, 0, 9]
    with pytest.raises(fp.InputError, match=r"response\[:, :, 9\].*singular.*use pqnd"):
        fp.detect(**inputs | {"response": response.astype(dtype)}, detector="zf")


def test_zf_refuses_more_users_than_antennas(inputs, no_kernels):
    with pytest.raises(fp.InputError, match=r"users=2: zf needs.*antennas \(1\)"):
        fp.detect(inputs["received"][:1], inputs["response"][:1], 0.1, "qpsk", detector="zf")


def test_a_batch_too_large_to_convert_says_how_much_it_needs(inputs, no_kernels):
    for name in "received", "response":
        inputs[name] = np.broadcast_to(inputs[name], (2**30, *inputs[name].shape))
    with pytest.raises(fp.InputError, match=r"response=.*needs 12 TiB.*fewer frames"):
        fp.detect(**inputs)


@pytest.mark.parametrize("cls", [fp.PQND, fp.PQNDZF, fp.Newton, fp.OneBox])
def test_a_scale_that_overflows_is_an_error_and_not_a_nan(inputs, cls):
    inputs["response"] = (inputs["response"] * 1e11).astype(np.complex64)
    diverging = cls(step=10, iterations=100, box_projection=False, damping_snr_db=200)
    with pytest.raises(fp.InputError, match=r"response=.*overflows.*unit mean power"):
        fp.detect(**inputs | {"noise_var": 1e-30}, detector=diverging)
