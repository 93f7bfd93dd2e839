"""Detection on users' own arrays."""

from __future__ import annotations

import numpy as np

from .detection import Detection, takes_frames


@takes_frames
def detect(detection: Detection) -> np.ndarray:
    r"""Estimate the symbols sent in one frame or a batch.

    The detectors assume $r = Q(Ax + w - \tau)$, with symbols of unit power, a unitary DFT, and a
    response of about unit mean power. If your channel includes a path gain $g$, divide `noise_var`
    by $g$, and the response, the thresholds and any steps or ideal samples by $\sqrt{g}$.

    Lists and arrays of any layout work, and are never modified. C-ordered arrays of the working
    dtype spare a copy.

    Args:
        received: `(..., N, V)` complex time samples without the cyclic prefix, as `quantize` gives
            them. With one bit they are ±1±1j.
        response: `(..., N, K, V)` frequency responses in FFT order, as from `np.fft.fft(taps, V)`.
            Or `Taps(h)`, which is faster with many users. complex64 and float32 run in float32, and
            all else in float64. The leading axes broadcast with those of `received`, so that many
            symbols can share one channel.
        noise_var: $N_0$, the variance of a complex noise sample. It is positive.
        modulation: As for a `Link`, such as `"16qam"` or `"8psk"`.
        thresholds: `(N,)` or `(..., N)` complex thresholds, or None for zero.
        detector: An object such as `PQND(iterations=10)`, or its text form.
        active_subcarriers: How many subcarriers nearest DC carry symbols. None for all.
        adc_bits: The converters' resolution: 1 to 12, or `"ideal"`.
        adc_step: $\Delta$, the width of one level, in the units of the thresholds: a number, `(N,)`
            or `(..., N)`. Two bits or more need it.
        threads: The most threads to use. None for every core. No result depends on it.

    Returns:
        `(..., K, V)` complex soft symbols, in the response's precision. A guard band holds zeros.

    Examples:
        >>> import fastpqnd as fp
        >>> frames = fp.Link(antennas=64, users=4, modulation="16qam", snr_db=5).draw(8)
        >>> x = fp.detect(frames.received, frames.response, frames.noise_var, "16qam",
        ...               frames.thresholds)
        >>> print(x.shape, f"{(fp.demodulate(x, '16qam') != frames.bits).mean():.3f}")
        (8, 4, 256) 0.005
    """
    return detection.run()[0][..., 0, :, :]
