"""Encoding and decoding users' own bits with the LDPC codes of 5G."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError, suggests_keywords
from .._link.coding.codes import check_iterations
from .._link.coding.kernel_code import code_for
from .._link.coding.limits import LEAST_MESSAGE_BITS, nearest_k, nearest_n, objection
from .._runtime.threads import Layout, run_driver, usable_threads
from .._validation.arrays import (
    allocate_result,
    as_numbers,
    check_bits,
    contiguous,
    real_type,
    refuse_element,
)
from .._validation.scalars import check_threads, whole
from ..kernels.drivers.codec import BITS_PER_TURN, decode_words, encode_words

_BIT = np.dtype(np.int8)
_check_bits_per_symbol = whole(1, 12)


@suggests_keywords
def ldpc_encode(
    message: ArrayLike, n: int, bits_per_symbol: int = 1, *, threads: int | None = None
) -> np.ndarray:
    r"""Encode with the LDPC codes of 3GPP TS 38.212, rate matching and bit interleaver included.

    The base graph and the lifting size follow from $k$ and the rate $k/n$, which may be from
    30/1024 to 0.95. A message too long for one block is split into several. There is no CRC.

    Args:
        message: (..., k) zeros and ones, with $k \ge 12$.
        n: how many coded bits to send, a multiple of `bits_per_symbol`.
        bits_per_symbol: $\log_2 M$ of the modulation, for the interleaver. 1 interleaves nothing.
        threads: the most to use. None means every core.

    Returns:
        (..., n) int8 coded bits, in the order that `modulate` takes them.

    Examples:
        >>> import fastpqnd as fp
        >>> import numpy as np
        >>> fp.ldpc_encode(np.ones((3, 512)), 1024, bits_per_symbol=4).shape
        (3, 1024)
    """
    bits = np.atleast_1d(check_bits(message, "message"))
    k, n = bits.shape[-1], whole(1)("n", n)
    width = _check_bits_per_symbol("bits_per_symbol", bits_per_symbol)
    threads = check_threads("threads", threads)
    if k < LEAST_MESSAGE_BITS:
        advice = f"too short for a block; give at least {LEAST_MESSAGE_BITS} bits on the last axis"
        raise InputError("message", bits, advice)
    if why := f"not whole symbols of {width} bits" if n % width else objection(k, n, width):
        raise InputError("n", n, f"{why}; the nearest that works is n={nearest_n(k, n, width)}")
    coded = allocate_result("message", bits, (*bits.shape[:-1], n), _BIT)
    code, words = code_for(k, n, width), coded.reshape(-1, n)
    messages = contiguous("message", bits, _BIT).reshape(-1, k)
    run_driver(encode_words, _BIT, _layout(code, words, threads), code, messages, words)
    return coded


@suggests_keywords
def ldpc_decode(
    llr: ArrayLike,
    k: int,
    bits_per_symbol: int = 1,
    iterations: int = 20,
    *,
    threads: int | None = None,
) -> np.ndarray:
    r"""Decode what `ldpc_encode` gave, by layered belief propagation.

    Args:
        llr: (..., n) each coded bit's $\ln P(0)/P(1)$: positive means 0, as from `llr`. An
            infinite ratio is a certain bit, a finite one counts for at most 20, and 0 is unknown.
            Bits and probabilities are refused.
        k: the length of the message.
        bits_per_symbol: as given to `ldpc_encode`.
        iterations: the most passes over a block. It stops sooner once its parity checks hold.
        threads: the most to use. None means every core.

    Returns:
        (..., k) int8 message bits. A block that fails gives the decoder's best guess.

    Examples:
        >>> import fastpqnd as fp
        >>> import numpy as np
        >>> message = np.arange(40) % 2
        >>> ratios = 4.0 - 8.0 * fp.ldpc_encode(message, 120)
        >>> ratios[::15] *= -1
        >>> bool((fp.ldpc_decode(ratios, 40) == message).all())
        True
    """
    given = np.atleast_1d(as_numbers("llr", llr, kinds="biuf"))
    n, k = given.shape[-1], whole(1)("k", k)
    width = _check_bits_per_symbol("bits_per_symbol", bits_per_symbol)
    iterations = check_iterations("iterations", iterations)
    threads = check_threads("threads", threads)
    if n % width:
        advice = f"its last axis must hold whole symbols of bits_per_symbol={width} ratios"
        raise InputError("llr", given, advice)
    if why := objection(k, n, width):
        if (nearest := nearest_k(k, n, width)) is None:
            least = nearest_n(LEAST_MESSAGE_BITS, n, width)
            raise InputError("llr", given, f"too short; give at least {least} on the last axis")
        raise InputError("k", k, f"{why}; the nearest that works is k={nearest}")
    ratios = contiguous("llr", given, real_type(given))
    if np.isnan(most := ratios.max()):
        refuse_element("llr", ratios, np.isnan(ratios), "replace NaN; 0 is a bit that is unknown")
    if given.dtype == bool or (most <= 1 and 0 <= ratios.min() < most):
        advice = (
            "it lies within 0 and 1, like bits or probabilities, and would decode to all zeros; "
            "give ratios ln P(0)/P(1), as fp.llr does, or for hard bits 4.0 - 8.0 * bits"
        )
        raise InputError("llr", given, advice)
    message = allocate_result("llr", given, (*given.shape[:-1], k), _BIT)
    code, words = code_for(k, n, width), ratios.reshape(-1, n)
    layout = _layout(code, words, threads)
    run_driver(decode_words, words.dtype, layout, code, words, iterations, message.reshape(-1, k))
    return message


def _layout(code: np.ndarray, words: np.ndarray, threads: int | None) -> Layout:
    turns = min(len(words) * len(code), -(-words.size // BITS_PER_TURN))
    return Layout(min(turns, usable_threads(threads)))
