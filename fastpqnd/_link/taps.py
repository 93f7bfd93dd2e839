"""A channel given by its impulse responses."""

from __future__ import annotations

from dataclasses import dataclass

from numpy.typing import ArrayLike

from .._signatures import as_typed


@as_typed
@dataclass(frozen=True, eq=False)
class Taps:
    r"""Impulse responses, to pass in place of the frequency response.

    `detect`, `llr`, `trace` and `log_likelihood` take them, and give the same results as for
    $\Lambda[n,k,v] = \sum_l h[n,k,l] \, e^{-j 2 \pi l v / V}$. With many users and $L \ll V$ they
    run faster, and never hold $\Lambda$ in memory.

    Args:
        h: (..., N, K, L) complex taps, one sample apart, from a delay of zero. L is at most V,
            and each $\sum_l |h|^2$ is about 1. complex64 runs in float32, and complex128 in
            float64.

    Examples:
        >>> import fastpqnd as fp
        >>> frames = fp.Link(modulation="16qam").draw(3)
        >>> channel = fp.Taps(frames.taps)
        >>> fp.detect(frames.received, channel, frames.noise_var, "16qam", frames.thresholds).shape
        (3, 2, 256)
    """

    h: ArrayLike
