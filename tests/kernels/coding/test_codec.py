"""The kernels on every lifting size, including those that no message length would choose."""

import numpy as np
import pytest
from fastpqnd.kernels.drivers.codec import decode_words, encode_words

from fastpqnd._link.coding.base_graphs import GRAPH_1, GRAPH_2, LIFTING_SIZES
from fastpqnd._link.coding.blocks import Block
from fastpqnd._link.coding.kernel_code import lay_out
from fastpqnd._runtime.threads import Layout, run_driver
from tests.twins import ldpc as twin

pytestmark = pytest.mark.xdist_group("complex64")
graphs = pytest.mark.parametrize("graph", [GRAPH_1, GRAPH_2], ids=["graph1", "graph2"])


def encode(code, messages):
    coded = np.full((len(messages), code["coded_bits"].sum()), 7, np.int8)
    run_driver(encode_words, coded.dtype, Layout(1), code, messages, coded)
    return coded


def decode(code, ratios, iterations=20):
    messages = np.full((len(ratios), code["message_bits"].sum()), 7, np.int8)
    run_driver(decode_words, ratios.dtype, Layout(1), code, ratios, iterations, messages)
    return messages


def test_there_are_51_lifting_sizes():
    assert (len(LIFTING_SIZES), LIFTING_SIZES[0], LIFTING_SIZES[-1]) == (51, 2, 384)


@graphs
def test_codewords_satisfy_every_check_and_decode(rng, graph):
    for size in LIFTING_SIZES:
        for fillers in 0, int(rng.integers(1, 3 * size)):
            k = graph.message_columns * size - fillers
            n = k + (graph.rows - 2) * size
            code = lay_out({Block(k, n, graph, size): 1}, 1)
            plain = twin.Code(graph.number, size, k, n)
            messages = rng.integers(0, 2, (2, k), np.int8)
            coded = encode(code, messages)
            words = np.zeros((2, plain.length), int)
            words[:, :k], words[:, plain.sent] = messages, coded
            assert not (plain.matrix() @ words.T % 2).any(), (size, fillers)
            assert (words[:, :k] == messages).all()
            assert (decode(code, 1 - 2 * coded.astype(np.float32)) == messages).all(), size


@graphs
def test_rate_matching_cuts_repeats_and_interleaves_the_whole_codeword(rng, graph):
    for size in LIFTING_SIZES:
        k, q = graph.message_columns * size - int(rng.integers(2 * size)), int(rng.integers(1, 11))
        message = rng.integers(0, 2, (1, k), np.int8)
        whole = k + (graph.rows - 2) * size
        word = np.zeros(graph.message_columns * size + graph.rows * size, np.int8)
        everything = encode(lay_out({Block(k, whole, graph, size): 1}, 1), message)
        word[twin.Code(graph.number, size, k, whole).sent] = everything
        for least in k + size, int(rng.integers(k + size, whole)), 2 * whole + 5:
            n = -(-least // q) * q
            code = lay_out({Block(k, n, graph, size): 1}, q)
            coded = encode(code, message)
            assert (coded == word[twin.Code(graph.number, size, k, n, q).sent]).all(), (size, n)
            assert (decode(code, 8 - 16 * coded.astype(np.float32)) == message).all(), (size, n)


@graphs
def test_the_decoder_matches_its_fixed_point_twin_bit_for_bit(rng, graph):
    """On noise alone no check holds, so both run every iteration."""
    for size in LIFTING_SIZES[6:]:
        k = graph.message_columns * size - int(rng.integers(size))
        n = 2 * int(rng.integers(k * 2 // 3, 3 * k))
        code = lay_out({Block(k, n, graph, size): 1}, 2)
        # Quarters add up exactly in any precision.
        ratios = (rng.normal(0, 40, (1, n)).round() / 4).astype(np.float32)
        ratios[0, rng.integers(n, size=3)] = np.inf
        order = code[0]["row_order"][: code[0]["rows"]]
        expected = twin.Code(graph.number, size, k, n, 2).fixed_point(ratios[0], order, 3)
        assert (decode(code, ratios, 3)[0] == expected).all(), size
