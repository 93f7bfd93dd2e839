import cmath
import math

import numpy as np

WORD = 2**32


def philox(counter, key):
    (c0, c1, c2, c3), (k0, k1) = counter, key
    for _ in range(10):
        high0, low0 = divmod(0xD2511F53 * c0, WORD)
        high1, low1 = divmod(0xCD9E8D57 * c2, WORD)
        c0, c1, c2, c3 = high1 ^ c1 ^ k0, low1, high0 ^ c3 ^ k1, low0
        k0, k1 = (k0 + 0x9E3779B9) % WORD, (k1 + 0xBB67AE85) % WORD
    return c0, c1, c2, c3


def word_pair(seed, frame, stream, row, index):
    """The two words behind one complex value of a row."""
    group, place = divmod(index, 32)
    counter = (16 * group + place % 16, row, frame % WORD, stream * 2**24 + frame // WORD)
    words = philox(counter, (seed % WORD, seed // WORD))
    return words[:2] if place < 16 else words[2:]


def box_muller(first, second):
    uniform = min((first * 256 + second % 256 + 0.5) / 2**40, 1 - 2**-24)
    angle = math.pi * ((second // 512 + 0.5) / 2**23 - 0.5)
    z = cmath.rect(math.sqrt(-math.log(uniform)), angle)
    return -z.conjugate() if second & 256 else z


def gaussian_row(seed, frame, stream, row, length):
    return np.array([box_muller(*word_pair(seed, frame, stream, row, i)) for i in range(length)])
