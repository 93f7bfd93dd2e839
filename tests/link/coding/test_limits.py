import numpy as np
import pytest

import fastpqnd as fp
from fastpqnd._link.coding.blocks import split
from fastpqnd._link.coding.limits import nearest_k, nearest_n, objection

pytestmark = pytest.mark.xdist_group("complex64")


@pytest.mark.parametrize(
    ("k", "n", "blocks"),
    [
        (192, 400, [(192, 400, 2, 32)]),
        (193, 400, [(193, 400, 2, 26)]),
        (292, 320, [(292, 320, 2, 40)]),
        (293, 320, [(293, 320, 1, 14)]),
        (561, 1000, [(561, 1000, 2, 64)]),
        (641, 1000, [(641, 1000, 2, 72)]),
        (670, 1000, [(670, 1000, 2, 72)]),
        (671, 1000, [(671, 1000, 1, 32)]),
        (3825, 8000, [(3825, 8000, 1, 176)]),
        (3840, 15360, [(3840, 15360, 2, 384)]),
        (3841, 15364, [(1920, 7680, 2, 192), (1921, 7684, 2, 208)]),
        (8448, 10000, [(8448, 10000, 1, 384)]),
        (8449, 10000, [(4224, 5000, 1, 192), (4225, 5000, 1, 208)]),
    ],
)
def test_graph_lifting_and_split_change_where_the_standard_says(k, n, blocks):
    assert [(b.k, b.n, b.graph.number, b.lifting) for b in split(k, n, 4)] == blocks


def test_blocks_share_the_bits_and_symbols_evenly(rng):
    for _ in range(200):
        width = 2 * int(rng.integers(1, 6))
        n = width * int(rng.integers(1000, 50000))
        k = int(n * rng.uniform(0.05, 0.9))
        blocks = [block for block, count in split(k, n, width).items() for _ in range(count)]
        ks, ns = np.array([block[:2] for block in blocks]).T
        assert (ks.sum(), ns.sum()) == (k, n)
        assert np.ptp(ks) <= 1 and np.ptp(ns) <= width and not (ns % width).any()
        assert all(block.k <= block.graph.largest_block for block in blocks)


def test_the_highest_rate_that_is_accepted_decodes(rng):
    for n in [*range(14, 330), 1024, 9000]:
        k = nearest_k(n, n, 1)
        message = rng.integers(0, 2, (8, k))
        ratios = (9 - 18 * fp.ldpc_encode(message, n, threads=1)).astype(np.float32)
        assert (fp.ldpc_decode(ratios, k, threads=1) == message).all(), n


def test_the_nearest_length_works_and_none_nearer_does(rng):
    for k in map(int, rng.integers(12, 400, 60)):
        width = int(rng.choice([1, 2, 6]))
        least, most = nearest_n(k, 1, width), nearest_n(k, 10**9, width)
        assert not objection(k, least, width) and objection(k, least - width, width)
        assert not objection(k, most, width) and objection(k, most + width, width)
