import numpy as np
import pytest
from fastpqnd.kernels.compiler.jit import kernel
from fastpqnd.kernels.numerics.random_numbers import Key, box_muller, fill_gaussian
from fastpqnd.kernels.simd.casts import convert
from fastpqnd.kernels.simd.load_store import load_within, store_within
from scipy import stats

from tests.support import tolerance
from tests.twins import gaussian as twin


def normals(seed=0, frame=0, stream=0, row=0, size=2**17, dtype=np.complex64):
    """Standard real normals, two from each complex value."""
    out = np.empty(size, dtype)
    fill_gaussian(Key(seed, frame, stream), row, 2.0, out)
    return out.view(out.real.dtype)


@kernel
def from_words(first, second, out):
    words = convert(load_within(first, 0), np.uint32), convert(load_within(second, 0), np.uint32)
    radius, direction = box_muller(words[0], words[1], out)
    store_within(out, 0, radius * 2.0**0.5 * direction)


@pytest.mark.parametrize(
    ("counter", "key", "words"),
    [
        ((0,) * 4, (0,) * 2, (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)),
        ((2**32 - 1,) * 4, (2**32 - 1,) * 2, (0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD)),
        (
            (0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344),
            (0xA4093822, 0x299F31D0),
            (0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1),
        ),
    ],
)
def test_the_twin_gives_the_known_answers_of_random123(counter, key, words):
    assert twin.philox(counter, key) == words


@pytest.mark.parametrize("key", [(0, 0, 0, 0), (7, 3, 2, 11), (2**63 - 1, 2**50 + 5, 3, 2**31)])
@pytest.mark.parametrize("size", [1, 17, 100])
def test_rows_match_the_twin(key, size, dtype):
    got = normals(*key, size, dtype).view(dtype) / np.sqrt(2)
    np.testing.assert_allclose(got, twin.gaussian_row(*key, size), atol=tolerance(dtype), rtol=0)


def test_the_extreme_words_reach_past_seven_sigma_and_never_give_zero(dtype):
    first = np.array([0, 0, 0, 0, 2**32 - 1], np.uint64)
    second = np.array([2**31, 2**31 + 256, 0, 2**32 - 512, 2**32 - 1], np.uint64)
    out = np.empty(5, dtype)
    from_words(first, second, out)
    assert min(out[0].real, -out[1].real, -out[2].imag, out[3].imag) > 7.5
    assert 0 < abs(out[4]) < 1e-3


def test_the_distribution_is_circular_normal(dtype):
    x = normals(size=2**19, dtype=dtype).astype(float)
    z = x.view(complex)
    assert stats.kstest(x, "norm").pvalue > 1e-3
    assert stats.kstest(abs(z) ** 2 / 2, "expon").pvalue > 1e-3
    assert stats.kstest(np.angle(z), "uniform", (-np.pi, 2 * np.pi)).pvalue > 1e-3
    assert abs(x.var() - 1) < 4 * np.sqrt(2 / x.size)


def test_the_tails_hold_their_share_of_268_million_values():
    far = []
    for frame in range(256):
        x = normals(frame=frame, size=2**19)
        far.append(x[abs(x) > 3])
    far = np.concatenate(far)
    for level in 3, 4, 4.5, 5, 5.5:
        low, high = stats.poisson.interval(0.9999, 2**28 * stats.norm.sf(level))
        assert low <= np.sum(far > level) <= high
        assert low <= np.sum(far < -level) <= high


def assert_independent(a, b):
    for power in 1, 2:
        assert abs(np.corrcoef(a**power, b**power)[0, 1]) < 4.5 / np.sqrt(a.size)


@pytest.mark.parametrize(
    "other",
    [{"seed": 1}, {"seed": 2**32}, {"frame": 1}, {"frame": 2**32}, {"stream": 1}, {"row": 1}],
    ids=str,
)
def test_neighbouring_keys_are_independent(other):
    assert_independent(normals(), normals(**other))


@pytest.mark.parametrize("lag", [1, 2, 16, 32, 64])
def test_values_within_a_row_are_independent(lag):
    x = normals()
    assert_independent(x[:-lag], x[lag:])


def test_the_first_value_is_normal_and_independent_across_frames_and_streams():
    first, second = (
        np.array([normals(frame=frame, stream=stream, size=1)[0] for frame in range(10_000)])
        for stream in (0, 1)
    )
    assert stats.kstest(first, "norm").pvalue > 1e-3
    assert_independent(first[:-1], first[1:])
    assert_independent(first, second)
