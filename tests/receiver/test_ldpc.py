import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastpqnd as fp
from tests.twins import ldpc as twin

pytestmark = pytest.mark.xdist_group("complex64")
DATA = Path(__file__).parents[1] / "data"


def random_bits(rng, *shape):
    return rng.integers(0, 2, shape, np.int8)


def noiseless(coded, size=10.0):
    return np.where(coded, -size, size).astype(np.float32)


def test_the_reference_codewords_are_met_bit_for_bit():
    with np.load(DATA / "ldpc_vectors.npz") as vectors:
        names = [key.removesuffix("_message") for key in vectors if key.endswith("_message")]
        assert len(names) == 10
        for name in names:
            k, n, q = map(int, re.findall(r"\d+", name))
            message, codeword = vectors[f"{name}_message"], vectors[f"{name}_codeword"]
            assert (fp.ldpc_encode(message, n, q) == codeword).all(), name
            assert (fp.ldpc_decode(noiseless(codeword), k, q) == message).all(), name


@pytest.mark.parametrize("row", list(pd.read_csv(DATA / "ldpc_awgn.csv").itertuples(index=False)))
def test_the_reference_curves_in_white_noise_are_met(rng, row):
    messages = random_bits(rng, row.blocks, row.k)
    ratios = twin.awgn_ratios(rng, fp.ldpc_encode(messages, row.n, 2), row.es_n0_db)
    errors = (fp.ldpc_decode(ratios, row.k, 2) != messages).any(axis=1).sum()
    assert errors <= row.block_errors + 2 * row.block_errors**0.5


@pytest.mark.parametrize(
    ("graph", "size", "k", "n", "es_n0_db"),
    [(2, 64, 512, 1024, 1.0), (1, 36, 768, 1024, 4.0), (2, 18, 100, 600, -5.0)],
)
def test_it_loses_less_than_a_tenth_of_a_decibel_to_sum_product(rng, graph, size, k, n, es_n0_db):
    messages = random_bits(rng, 120, k)
    coded, plain = fp.ldpc_encode(messages, n, 2), twin.Code(graph, size, k, n, 2)
    same_noise = [np.random.default_rng(1) for _ in range(2)]
    exact = [plain.sum_product(x) for x in twin.awgn_ratios(same_noise[0], coded, es_n0_db)]
    ours = fp.ldpc_decode(twin.awgn_ratios(same_noise[1], coded, es_n0_db + 0.1), k, 2)
    wrong, wrong_if_exact = ((each != messages).any(axis=1).sum() for each in (ours, exact))
    assert 5 <= wrong <= wrong_if_exact


@pytest.mark.parametrize("size", [1e-30, 0.01, 1, 1e6, 1e30, np.inf])
@pytest.mark.parametrize(("k", "n"), [(12, 24), (500, 540), (900, 1000), (100, 3000)])
def test_noiseless_ratios_of_any_size_decode(rng, k, n, size):
    messages = random_bits(rng, 4, k)
    assert (fp.ldpc_decode(noiseless(fp.ldpc_encode(messages, n), size), k) == messages).all()


@pytest.mark.parametrize("size", [4, 100, 1e20])
def test_wrong_bits_are_overturned_however_large_their_finite_ratios(rng, size):
    messages = random_bits(rng, 50, 512)
    coded = fp.ldpc_encode(messages, 1024) ^ (rng.random((50, 1024)) < 0.02)
    assert (fp.ldpc_decode(noiseless(coded, size), 512) == messages).all()


def test_infinite_ratios_are_certain_and_zeros_are_erasures(rng):
    messages = random_bits(rng, 20, 512)
    ratios = noiseless(fp.ldpc_encode(messages, 1024), np.inf)
    erased = np.where(rng.random(ratios.shape) < 0.3, 0, ratios)
    assert (fp.ldpc_decode(erased, 512) == messages).all()
    # Message bit 128 is the first that is sent. Nothing that the others say can change it.
    ratios[:, 0] *= -1
    assert (fp.ldpc_decode(ratios, 512)[:, 128] != messages[:, 128]).all()


@pytest.mark.parametrize("ratio", [0, 1])
def test_equal_ratios_are_not_taken_for_bits(ratio):
    assert not fp.ldpc_decode(np.full(100, ratio), 50).any()


def test_more_iterations_decode_more(rng):
    messages = random_bits(rng, 200, 512)
    ratios = twin.awgn_ratios(rng, fp.ldpc_encode(messages, 1024), 1.3)
    wrong = [(fp.ldpc_decode(ratios, 512, 1, i) != messages).any(axis=1).sum() for i in (1, 8, 50)]
    assert wrong[0] > wrong[1] > wrong[2]


def test_a_long_message_is_split_into_blocks_that_are_coded_alone(rng):
    message = random_bits(rng, 17000)
    coded = fp.ldpc_encode(message, 30004, 4)
    parts = zip(np.split(message, [5666, 11333]), [10000, 10000, 10004], strict=True)
    assert (coded == np.concatenate([fp.ldpc_encode(*part, 4) for part in parts])).all()
    assert (fp.ldpc_decode(noiseless(coded), 17000, 4) == message).all()


def test_batches_types_layouts_and_threads_change_nothing(rng):
    messages = random_bits(rng, 5, 30, 200)
    coded = fp.ldpc_encode(messages, 400, 4, threads=1)
    assert (coded.shape, coded.dtype) == ((5, 30, 400), np.int8)
    for same in messages.astype(bool), messages.tolist(), np.asfortranarray(messages, float):
        assert (fp.ldpc_encode(same, 400, 4) == coded).all()
    ratios = twin.awgn_ratios(rng, coded, 1.0).round()
    ratios.flags.writeable = False
    decoded = fp.ldpc_decode(ratios, 200, 4, threads=1)
    assert (decoded.shape, decoded.dtype) == (messages.shape, np.int8)
    assert (decoded != messages).any()
    for same in ratios, np.asfortranarray(ratios), ratios.astype(">f2"):
        assert (fp.ldpc_decode(same, 200, 4) == decoded).all()
    assert (fp.ldpc_decode(ratios.astype(int), 200, 4, threads=1) == decoded).all()
    assert (fp.ldpc_decode(ratios[3, 7], 200, 4) == decoded[3, 7]).all()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: fp.ldpc_encode(np.ones(100), 100), "n=100: the rate 100/100 is above.* n=108"),
        (lambda: fp.ldpc_encode(np.ones(1000), 900, 4), "n=900: .* n=1052"),
        (lambda: fp.ldpc_encode(np.ones(30), 10**9), "below the standard's lowest.* n=1058"),
        (lambda: fp.ldpc_encode(np.ones(100), 301, 6), "n=301: not whole symbols.* n=300"),
        (lambda: fp.ldpc_encode(np.ones(5), 100), "message=.*at least 12"),
        (lambda: fp.ldpc_encode([0, 1, 2] * 10, 100), r"message\[2\]=2: use 0 or 1"),
        (lambda: fp.ldpc_encode(np.ones(50), 100, 0), "bits_per_symbol=0"),
        (lambda: fp.ldpc_decode(np.ones(1024), 1024), "k=1024: .* k=973"),
        (lambda: fp.ldpc_decode(np.ones(1024), 5), "k=5: .* k=30"),
        (lambda: fp.ldpc_decode(np.ones(8), 4), "llr=.*too short"),
        (lambda: fp.ldpc_decode(np.ones(101), 50, 2), "llr=.*whole symbols"),
        (lambda: fp.ldpc_decode([np.inf, np.nan] * 50, 50), r"llr\[1\]=nan"),
        (lambda: fp.ldpc_decode([0, 1] * 50, 50), r"llr=.*like bits.*give ratios.*8.0 \* bits"),
        (lambda: fp.ldpc_decode(np.ones(100, bool), 50), "llr=.*like bits"),
        (lambda: fp.ldpc_decode([0.02, 0.9] * 50, 50), "llr=.*or probabilities"),
        (lambda: fp.ldpc_decode(np.ones(100, complex), 50), "llr=.*real numbers"),
        (lambda: fp.ldpc_decode(np.ones(100), 50, iterations=0), "iterations=0"),
        (lambda: fp.ldpc_decode(np.ones(100), 50, iteration=3), "did you mean 'iterations'"),
    ],
)
def test_bad_input_is_refused(no_kernels, call, words):
    with pytest.raises(fp.InputError, match=words):
        call()
