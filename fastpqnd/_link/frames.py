"""The frames that a link gives."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Frames:
    """A batch of F frames. The complex arrays have the precision that they were drawn in."""

    received: np.ndarray
    """(F, N, V) time samples, as `quantize` gives them: ±1±1j with one bit."""
    response: np.ndarray
    """(F, N, K, V) frequency responses in FFT order, as the receiver knows them."""
    thresholds: np.ndarray
    """(F, N)."""
    noise_var: float
    symbols: np.ndarray
    """(F, K, V) symbols sent."""
    bits: np.ndarray
    """(F, K, V_a·log2 M) int8 bits sent, laid out as `demodulate` gives them."""
    csi_nmse: np.ndarray
    """(F,) the energy of the response's error over that of the true response."""
    adc_step: np.ndarray | None = None
    """(F, N) float64 steps Δ that gain control chose; None for one bit and for an ideal ADC."""
    taps: np.ndarray | None = None
    """(F, N, K, L) taps for `Taps`, whose response that is on the active subcarriers.

    None where the channel has no taps one sample apart, as with TDL or a stored response.
    """
    message: np.ndarray | None = None
    """(F, K, k) int8 message bits, of which `bits` are the codewords. Without a code, `bits`."""
