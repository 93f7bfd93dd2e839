"""Kernels that run one stage of a pass by itself, and that probe the machine's limits."""

from fastpqnd.kernels.compiler.jit import leaf
from fastpqnd.kernels.numerics.fft import BLOCK, transform_at
from fastpqnd.kernels.passes.adc import call_on_rows
from fastpqnd.kernels.passes.channel_operator import _call_product, call_pack
from fastpqnd.kernels.simd.load_store import load, span, zero_vector
from fastpqnd.kernels.simd.scratch_rows import copy_rows
from fastpqnd.kernels.simd.vector import fma, total

CHAINS = 6


@leaf
def packing(frame, time, spectra):
    form, taps = frame.channel.form, frame.channel.taps
    for first in range(0, len(taps), form.tile):
        call_pack(form.pack, (frame, first, taps[first : first + form.tile], time, spectra))


@leaf
def products(frame, symbols, spectra, sums):
    form = frame.channel.form
    for first in range(0, len(frame.received), form.tile):
        _call_product(form.multiply, (frame, first, symbols, spectra))
        _call_product(form.add_adjoint, (frame, first, spectra, sums))


@leaf
def transforms(frame, spectra, time, result):
    form = frame.channel.form
    for _ in range(0, len(frame.received), BLOCK):
        for block in range(form.blocks):
            at = block * (form.block_length - form.overlap)
            transform_at(form.execute, form.block_inverse, spectra, 0, time, at)
            transform_at(form.execute, form.block_forward, time, at, result, 0)


@leaf
def slopes(frame, signal, time):
    """φ/ψ overwrites its input, so this also pays for a copy of each row."""
    curvature = 0.0
    for first in range(0, len(frame.received), BLOCK):
        copy_rows(signal, time)
        curvature += call_on_rows(frame.adc.score, (frame, first, frame.noise_var, time))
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
