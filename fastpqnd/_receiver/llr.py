"""Soft output: bit log-likelihood ratios, for a channel decoder."""

from __future__ import annotations

import numpy as np

from .detection import Detection, takes_frames


@takes_frames
def llr(detection: Detection) -> np.ndarray:
    r"""Detect as `detect` does, and return each bit's ln P(0)/P(1): positive means 0.

    A soft symbol $e$ is taken as $g\,(x + n)$, with a Gaussian error $n$ of variance $\sigma^2$:

    $$L = \ln \frac{\sum_{x:\,b=0} e^{-|e/g - x|^2/\sigma^2}}
                   {\sum_{x:\,b=1} e^{-|e/g - x|^2/\sigma^2}}.$$

    The gain $g$ and the size of $\sigma^2$ are fitted to each user in each frame, so the ratios
    of every detector are ready for a decoder. The arguments are those of `detect`.

    Returns:
        (..., K, V_a·log2 M) ratios in the order of `demodulate`, in the response's precision.

    Examples:
        >>> import fastpqnd as fp
        >>> frames = fp.Link(modulation="16qam", snr_db=10).draw()
        >>> ratios = fp.llr(frames.received, frames.response, frames.noise_var, "16qam",
        ...                 frames.thresholds)
        >>> print(ratios.shape, ((ratios < 0) == frames.bits).all())
        (1, 2, 1024) True
    """
    return detection.run(soft=True)[1]
