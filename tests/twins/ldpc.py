"""One block of a 5G LDPC code, straight from TS 38.212, with every row and filler kept."""

import numpy as np
from scipy import sparse

from fastpqnd._link.coding.base_graphs import GRAPH_1, GRAPH_2


class Code:
    def __init__(self, graph_number, size, k, n, q=1):
        graph = GRAPH_1 if graph_number == 1 else GRAPH_2
        self.size, self.k = size, k
        self.parity_start = graph.message_columns * size
        self.length = self.parity_start + graph.rows * size
        rows, columns, shifts = graph.edges(size)
        bits = columns[:, None] * size + (np.arange(size) + shifts[:, None]) % size
        # For each row of the base graph, the (edges, Z) bits that its Z checks meet.
        self.layers = [bits[rows == row] for row in range(graph.rows)]
        buffer = np.r_[2 * size : k, self.parity_start : self.length]
        self.sent = buffer[np.arange(n) % len(buffer)].reshape(q, -1).T.ravel()

    def matrix(self):
        layers = enumerate(self.layers)
        checks = [np.tile(row * self.size + np.arange(self.size), len(x)) for row, x in layers]
        ones = np.concatenate(checks), np.concatenate(self.layers).ravel()
        return sparse.csr_array((np.ones(len(ones[0]), int), ones))

    def channel_ratios(self, llr, filler):
        ratios = np.zeros(self.length)
        np.add.at(ratios, self.sent, llr)
        ratios[self.k : self.parity_start] = filler
        return ratios

    def sum_product(self, llr, iterations=20):
        """Layered, in float64, with the exact rule at each check."""
        beliefs = self.channel_ratios(llr, filler=1e3)
        layers = [bits for bits in self.layers if bits[-1].min() <= self.sent.max()]
        messages = [np.zeros(bits.shape) for bits in layers]
        for _ in range(iterations):
            for bits, message in zip(layers, messages, strict=True):
                told = beliefs[bits] - message
                is_own = np.eye(len(bits), dtype=bool)[..., None]
                others = np.where(is_own, 1, np.tanh(told / 2)).prod(axis=1)
                message[:] = 2 * np.arctanh(others.clip(-1 + 1e-15, 1 - 1e-15))
                beliefs[bits] = told + message
            if not any(((beliefs[bits] < 0).sum(axis=0) % 2).any() for bits in layers):
                break
        return beliefs[: self.k] < 0

    def fixed_point(self, llr, order, iterations):
        """The kernel's own rule, in steps of 1/24, with no early stop."""

        def combine(a, b):
            least = np.minimum(a, b)
            return np.minimum(least, (least + np.maximum(np.maximum(a, b) - 36, 0) + 1) // 2)

        ratios = self.channel_ratios(llr, filler=np.inf)
        steps = np.where(np.isinf(ratios), 16384, np.floor(24 * abs(ratios) + 0.5).clip(1, 480))
        beliefs = (np.sign(ratios) * steps).astype(int)
        messages = [np.zeros(bits.shape, int) for bits in self.layers]
        for row in iterations * list(order):
            bits = self.layers[row]
            told = beliefs[bits] - messages[row]
            weakest, others = abs(told[-1]), 511
            for size in abs(told[:-1]):
                others = combine(others, np.maximum(weakest, size))
                weakest = np.minimum(weakest, size)
            signs = np.where(told < 0, -1, 1)
            sizes = np.where(abs(told) == weakest, others, combine(others, weakest))
            messages[row] = sizes * signs * signs.prod(axis=0)
            beliefs[bits] = told + messages[row]
        return beliefs[: self.k] < 0


def awgn_ratios(rng, coded, es_n0_db):
    """What unit-energy QPSK gives in white noise."""
    snr = 10 ** (es_n0_db / 10)
    noise = rng.standard_normal(coded.shape, np.float32)
    return (2 * snr * (1 - 2 * coded) + 2 * snr**0.5 * noise).astype(np.float32)
