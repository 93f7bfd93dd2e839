"""The public building blocks: modulation, the quantizer, and the normal law's log-CDF."""

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError, suggests_keywords
from .._link.bit_labels import label_shifts, nearest_bits
from .._link.guard_band import active_part, check_active
from .._link.modulation import BITS_PER_SYMBOL, check_modulation, levels_per_dimension
from .._validation.arrays import (
    allocate_result,
    as_numbers,
    check_bits,
    check_finite,
    check_thresholds,
    complex_type,
    contiguous,
    real_type,
    real_view,
)
from ..kernels.adcs.one_bit import fill_signs
from ..kernels.numerics.normal_cdf import fill_log_cdf, fill_phi_psi
from ..kernels.numerics.qam import fill_amplitudes


def _finite(argument: str, array: np.ndarray, dtype: np.dtype) -> np.ndarray:
    array = contiguous(argument, array, dtype)
    check_finite(argument, array)
    return array


@suggests_keywords
def modulate(bits: ArrayLike, modulation: str) -> np.ndarray:
    """Map bits to the symbols of a square QAM of unit mean power.

    Labels are Gray, as in 3GPP TS 38.211. A symbol's even bits set its real part and its odd bits
    the imaginary part. The first two are the signs, with 0 for positive.

    Args:
        bits: `(..., V·log2(M))` of 0 and 1, in any real dtype.
        modulation: `"qpsk"`, `"16qam"`, `"64qam"`, `"256qam"`, `"1024qam"` or `"4096qam"`.

    Returns:
        `(..., V)` complex128 symbols.

    Examples:
        >>> import fastpqnd as fp
        >>> fp.modulate([0, 0, 1, 0], "qpsk").round(3)
        array([ 0.707+0.707j, -0.707+0.707j])
    """
    modulation = check_modulation("modulation", modulation)
    bits, width = check_bits(bits), BITS_PER_SYMBOL[modulation]
    if bits.ndim == 0 or bits.shape[-1] % width:
        raise InputError("bits", bits, f"{modulation} needs a multiple of {width} on the last axis")
    shape = (*bits.shape[:-1], bits.shape[-1] // width)
    symbols = allocate_result("bits", bits, shape, np.dtype(np.complex128))
    pairs = bits.astype(np.int8).reshape(-1, width // 2, 2)
    labels = (pairs << label_shifts(modulation)).sum(axis=1, dtype=np.int32).ravel()
    amplitudes = real_view(symbols)
    fill_amplitudes[amplitudes.dtype](labels, levels_per_dimension(modulation), amplitudes)
    return symbols


@suggests_keywords
def demodulate(
    symbols: ArrayLike, modulation: str, *, active_subcarriers: int | None = None
) -> np.ndarray:
    """Decide on the nearest point to each soft symbol, and return its bits.

    Args:
        symbols: `(..., V)` real or complex, on the scale of `modulate`.
        modulation: As in `modulate`, whose labels it uses.
        active_subcarriers: $V_a$, to skip a guard band. The last axis is then in FFT order.

    Returns:
        `(..., V_a·log2(M))` int8 bits, symbol by symbol.

    Examples:
        >>> import fastpqnd as fp
        >>> fp.demodulate([0.9 + 0.2j, -0.1 + 0.4j], "qpsk")
        array([0, 0, 1, 0], dtype=int8)
    """
    modulation = check_modulation("modulation", modulation)
    symbols = as_numbers("symbols", symbols)
    symbols = np.atleast_1d(symbols)
    symbols = active_part(symbols, check_active(active_subcarriers, symbols.shape[-1]))
    return nearest_bits(_finite("symbols", symbols, complex_type(symbols)), modulation)


@suggests_keywords
def quantize(samples: ArrayLike, thresholds: ArrayLike | None = None) -> np.ndarray:
    """Return sign(Re(y − τ)) + j·sign(Im(y − τ)) for samples y (..., N, V), with sign(0) = +1.

    `thresholds` τ is (N,), (..., N), or None for zero. The result has the samples' precision.

    >>> quantize([[0.5 - 2j, 0j]], thresholds=[0.25])
    array([[ 1.-1.j, -1.+1.j]])
    """
    samples = as_numbers("samples", samples)
    if thresholds is not None and samples.ndim < 2:
        raise InputError("samples", samples, "with thresholds, use shape (..., antennas, samples)")
    dtype = complex_type(samples)
    rows = np.atleast_2d(_finite("samples", samples, dtype))
    thresholds = check_thresholds(thresholds, rows.shape[:-1], dtype).ravel()
    signs = allocate_result("samples", samples, (thresholds.size, rows.shape[-1]), dtype)
    fill_signs[dtype](rows.reshape(signs.shape), thresholds, signs)
    return signs.reshape(samples.shape)


def _finite_reals(u: ArrayLike) -> np.ndarray:
    u = as_numbers("u", u, kinds="iuf")
    return _finite("u", u, real_type(u))


@suggests_keywords
def log_cdf(u: ArrayLike) -> np.ndarray:
    r"""The logarithm of the standard normal distribution function, accurate in both tails.

    $$\ln \Phi(u) = \ln \int_{-\infty}^{u} \frac{e^{-t^2/2}}{\sqrt{2\pi}} \, dt$$

    In float32, values beyond $u = 12$, which are smaller than 1e-30, may come out as zero.

    Args:
        u: Finite real numbers, of any shape.

    Returns:
        An array of that shape: float32 for float32, and otherwise float64.

    Examples:
        >>> import fastpqnd as fp
        >>> fp.log_cdf([-1000.0, 0.0]).round(3).tolist()
        [-500007.827, -0.693]
    """
    u = _finite_reals(u)
    result = allocate_result("u", u, u.shape, u.dtype)
    fill_log_cdf[u.dtype](u.ravel(), result.ravel())
    return result[()]


@suggests_keywords
def phi_psi(u: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    r"""The first and second derivatives of `log_cdf`, accurate in both tails.

    $$\varphi(u) = \frac{e^{-u^2/2}}{\sqrt{2\pi} \, \Phi(u)}, \qquad
    \psi(u) = -\varphi(u) \, (u + \varphi(u))$$

    They are the slope and the curvature of a sign's log-likelihood.

    Args:
        u: Finite real numbers, of any shape.

    Returns:
        $\varphi$ and $\psi$, each with the shape and dtype that `log_cdf` gives.

    Examples:
        >>> import fastpqnd as fp
        >>> [round(float(value), 4) for value in fp.phi_psi(0.0)]
        [0.7979, -0.6366]
    """
    u = _finite_reals(u)
    both = allocate_result("u", u, (2, *u.shape), u.dtype)
    fill_phi_psi[u.dtype](u.ravel(), *both.reshape(2, -1))
    return both[0], both[1]
