"""The frames that a link gives."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._signatures import as_typed


@as_typed
@dataclass(frozen=True, eq=False)
class Frames:
    r"""A batch of $F$ frames, as `Link.draw` returns it.

    The complex arrays are complex64 if they were drawn in float32, and otherwise complex128.

    Slots of $S > 1$ symbols have one more axis, after the first. Its length is $S$ in `received`,
    `symbols` and `bits`, and 1 in `response`, `thresholds`, `adc_step` and `taps`. So `detect` and
    `llr` take them as they are.

    Attributes:
        received: `(F, N, V)` complex time samples, as `quantize` gives them: ±1±1j with one bit.
        response: `(F, N, K, V)` complex frequency responses in FFT order, as the receiver knows
            them. An estimate is that from the pilots alone, even under `joint`. Draw the same
            frames with `csi="perfect"` for the true ones.
        thresholds: `(F, N)` complex thresholds.
        noise_var: $N_0$, a float.
        symbols: `(F, K, V)` complex symbols sent.
        bits: `(F, K, V_a·log2(M))` int8 bits sent, laid out as `demodulate` gives them.
        csi_nmse: `(F,)` real: the energy of the response's error over that of the true response.
        adc_step: `(F, N)` float64 steps $\Delta$ that gain control chose. None for one bit and for
            an ideal ADC.
        taps: `(F, N, K, L)` complex taps for `Taps`, which give `response` on the active
            subcarriers. None where the channel has no taps one sample apart, as with TDL or a
            loaded response.
        message: `(F, K, k)` int8 message bits, of which `bits` are the codewords. Without a code,
            they are `bits`.
        pilots: `(P, K, V)` complex pilots, the same in every frame. None with perfect CSI.
        received_pilots: `(F, P, N, V)` their samples, or None.

    Examples:
        >>> import fastpqnd as fp
        >>> frames = fp.Link(antennas=64, users=4, modulation="16qam", snr_db=5).draw(8)
        >>> frames.received.shape, frames.response.shape, frames.bits.shape
        ((8, 64, 256), (8, 64, 4, 256), (8, 4, 1024))
    """

    received: np.ndarray
    response: np.ndarray
    thresholds: np.ndarray
    noise_var: float
    symbols: np.ndarray
    bits: np.ndarray
    csi_nmse: np.ndarray
    adc_step: np.ndarray | None = None
    taps: np.ndarray | None = None
    message: np.ndarray | None = None
    pilots: np.ndarray | None = None
    received_pilots: np.ndarray | None = None
