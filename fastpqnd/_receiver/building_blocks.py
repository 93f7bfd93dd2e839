"""The public building blocks: modulation, the quantizer, and the normal law's log-CDF."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._detectors.samples import check_steps
from .._errors import InputError, suggests_keywords
from .._link.adc import IDEAL, check_adc_bits, top_level
from .._link.constellation import nearest_bits
from .._link.guard_band import active_part, check_active
from .._link.modulation import BITS_PER_SYMBOL, check_modulation, points_of
from .._validation.arrays import (
    allocate_result,
    as_numbers,
    check_bits,
    check_finite,
    check_thresholds,
    complex_type,
    contiguous,
    real_type,
)
from ..kernels.adcs.levels import fill_levels
from ..kernels.adcs.one_bit import fill_signs
from ..kernels.numerics.normal_cdf import fill_log_cdf, fill_phi_psi


def _finite(argument: str, array: np.ndarray, dtype: np.dtype) -> np.ndarray:
    array = contiguous(argument, array, dtype)
    check_finite(argument, array)
    return array


@suggests_keywords
def modulate(bits: ArrayLike, modulation: str) -> np.ndarray:
    """Map bits to symbols of unit mean power.

    Labels are Gray. Those of QAM and QPSK are as in 3GPP TS 38.211: a symbol's even bits set its
    real part and its odd bits the imaginary part. The first two are the signs, with 0 for positive.
    In any other PSK, the point exp(j2πm/M) has the label m ⊕ (m ≫ 1), highest bit first.

    Args:
        bits: `(..., V·log2(M))` of 0 and 1, in any real dtype.
        modulation: As for a `Link`, such as `"16qam"` or `"8psk"`.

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
    labels = bits.astype(np.int8).reshape(*shape, width) @ 2 ** np.arange(width)[::-1]
    return points_of(modulation).take(labels, out=symbols)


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
def quantize(
    samples: ArrayLike,
    thresholds: ArrayLike | None = None,
    *,
    adc_bits: int | str = 1,
    adc_step: ArrayLike | None = None,
) -> np.ndarray:
    r"""Convert samples as the receiver's ADCs do, into what `detect` takes.

    With $b$ bits, the real and the imaginary part of $y - \tau$ each give an odd integer:

    $$r = 2 \operatorname{clip}\left(\left\lfloor \frac{y - \tau}{\Delta} \right\rfloor,
    -2^{b-1}, 2^{b-1} - 1\right) + 1.$$

    With one bit that is the sign, whatever $\Delta$, and zero counts as positive. An ideal ADC
    gives $y - \tau$.

    Args:
        samples: (..., N, V) time samples $y$.
        thresholds: (N,) or (..., N) complex thresholds $\tau$, or None for zero.
        adc_bits: $b$, from 1 to 12, or `"ideal"`.
        adc_step: $\Delta$: a number, (N,) or (..., N). Two bits or more need it.

    Returns:
        Complex levels, of the samples' shape and precision.

    Examples:
        >>> import fastpqnd as fp
        >>> fp.quantize([[0.5 - 2j, 0j]], thresholds=[0.25])
        array([[ 1.-1.j, -1.+1.j]])
        >>> fp.quantize([[0.6 - 9j, 0j]], adc_bits=3, adc_step=0.5)
        array([[3.-7.j, 1.+1.j]])
    """
    adc_bits = check_adc_bits("adc_bits", adc_bits)
    samples = as_numbers("samples", samples)
    if thresholds is not None and samples.ndim < 2:
        raise InputError("samples", samples, "with thresholds, use shape (..., antennas, samples)")
    dtype = complex_type(samples)
    rows = np.atleast_2d(_finite("samples", samples, dtype))
    thresholds = check_thresholds(thresholds, rows.shape[:-1], dtype).ravel()
    steps = check_steps(adc_step, adc_bits, rows.shape[:-1]).ravel()
    rows = rows.reshape(thresholds.size, -1)
    levels = allocate_result("samples", samples, rows.shape, dtype)
    if adc_bits == 1:
        fill_signs[dtype](rows, thresholds, levels)
    elif adc_bits == IDEAL:
        with np.errstate(over="ignore"):
            check_finite("samples", np.subtract(rows, thresholds[:, None], out=levels))
    else:
        fill_levels[dtype](rows, thresholds, steps, top_level(adc_bits), levels)
    return levels.reshape(samples.shape)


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
