"""The decoder that ours is timed against: flooding sum-product, vectorised in NumPy."""

import numpy as np

from fastpqnd._link.coding.blocks import split

_CERTAIN, _ALMOST_ONE = 30, 1 - 2**-23


class FloodingDecoder:
    """In float32, over a batch of blocks. It skips unsent rows, and drops blocks that are done."""

    def __init__(self, k, n):
        (block,) = split(k, n, 1)
        size, (rows, columns, shifts) = block.lifting, block.edges()
        bits = columns[:, None] * size + (np.arange(size) + shifts[:, None]) % size
        self.layers = [bits[rows == row] for row in range(block.rows)]
        self.k, self.length = k, bits.max() + 1
        self.fillers = slice(k, block.message_columns * size)
        self.sent = np.r_[2 * size : k, self.fillers.stop : self.length][:n]

    def __call__(self, llr, iterations=20):
        channel = np.zeros((self.length, len(llr)), np.float32)
        channel[self.sent], channel[self.fillers] = llr.T, _CERTAIN
        messages = [np.zeros((*bits.shape, len(llr)), np.float32) for bits in self.layers]
        decoded, unfinished = np.empty((len(llr), self.k), bool), np.arange(len(llr))
        beliefs = channel
        for _ in range(iterations):
            before, beliefs = beliefs, channel.copy()
            for row, bits in enumerate(self.layers):
                told = np.tanh((before[bits] - messages[row]) / 2)
                told[told == 0] = 1e-12
                others = (told.prod(axis=0) / told).clip(-_ALMOST_ONE, _ALMOST_ONE)
                messages[row] = 2 * np.arctanh(others)
                beliefs[bits] += messages[row]
            ones = beliefs < 0
            decoded[unfinished] = ones[: self.k].T
            parities = [np.logical_xor.reduce(ones[bits]).any(axis=0) for bits in self.layers]
            if not (wrong := np.any(parities, axis=0)).all():
                unfinished = unfinished[wrong]
                channel, beliefs, *messages = (
                    each.compress(wrong, axis=-1) for each in (channel, beliefs, *messages)
                )
            if not len(unfinished):
                break
        return decoded
