"""Kernels that run one stage of a pass by itself, and that probe the machine's limits."""

from fastpqnd.kernels.compiler.jit import leaf
from fastpqnd.kernels.numerics.channel_products import add_adjoint, multiply
from fastpqnd.kernels.numerics.fft import BLOCK, transform
from fastpqnd.kernels.passes.antenna_passes import score
from fastpqnd.kernels.simd.load_store import load, span, zero_vector
from fastpqnd.kernels.simd.scratch_rows import copy_rows
from fastpqnd.kernels.simd.vector import fma, total

CHAINS = 6


@leaf
def products(response, x, spectra, gradient):
    for first in range(0, len(response), BLOCK):
        multiply(response, first, x, spectra)
        add_adjoint(response, first, spectra, gradient, None)


@leaf
def transforms(antennas, plans, spectra, time, result):
    for _ in range(0, antennas, BLOCK):
        transform(plans.execute, plans.inverse, spectra, time)
        transform(plans.execute, plans.forward, time, result)


@leaf
def slopes(frame, signal, time):
    """φ/ψ overwrites its input, so this also pays for a copy of each row."""
    curvature = 0.0
    for first in range(0, len(frame.received), BLOCK):
        copy_rows(signal, time)
        curvature += score(frame, first, frame.noise_var, time)
    return curvature


@leaf
def multiply_adds(seeds, count):
    """CHAINS independent vector multiply-adds per round, all in registers."""
    factor = load(seeds, 0)
    a, b, c, d, e, f = factor, factor + 1, factor + 2, factor + 3, factor + 4, factor + 5
    for _ in range(count):
        a, b, c = fma(factor, factor, a), fma(factor, factor, b), fma(factor, factor, c)
        d, e, f = fma(factor, factor, d), fma(factor, factor, e), fma(factor, factor, f)
    return total(a + b + c + d + e + f)


@leaf
def read(values):
    """Stream an array through the core, as four sequential quarters."""
    quarter = len(values) // (4 * span(values)) * span(values)
    a = b = c = d = zero_vector(values)
    for i in range(0, quarter, span(values)):
        a, b = a + load(values, i), b + load(values, i + quarter)
        c, d = c + load(values, i + 2 * quarter), d + load(values, i + 3 * quarter)
    return total(a + b + c + d)
